// review
// adduser-novaboot runs it, since no waiter watches the list of boards.
import { boardsOf } from '../../account/membership.ts';
import { describeBoard } from '../../lab/probe.ts';
import { refreshLabSettings } from '../../queue/lab-settings.ts';
import { listTickets, requestReview } from '../../queue/tickets.ts';
import { parseArguments, type Request } from '../command.ts';
import { labOfRequest } from './request.ts';

export async function run(request: Request): Promise<number> {
  parseArguments(request, {});
  await refreshLabSettings(labOfRequest(request));
  if (listTickets().length === 0) return 0;
  const boards = boardsOf(labOfRequest(request));
  await Promise.all(boards.map((board) => describeBoard(board, request.caller)));
  // One at a time and in order of arrival, so that the earliest is first at a board that joins.
  for (const ticket of listTickets()) await requestReview(ticket);
  return 0;
}
