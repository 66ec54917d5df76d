// review
// adduser-novaboot runs it, since the scheduler does not watch the list of boards.
import { describeBoards } from '../../lab/probe.ts';
import { hasScheduler } from '../../queue/call-scheduler.ts';
import { refreshLabSettings } from '../../queue/lab-settings.ts';
import { parseArguments, type Request } from '../command.ts';
import { labOfRequest } from './request.ts';

export async function run(request: Request): Promise<number> {
  parseArguments(request, {});
  const lab = labOfRequest(request);
  if (hasScheduler()) await describeBoards(lab, request.caller);
  await refreshLabSettings(lab);
  return 0;
}
