// session [--tag=NAME]... [--skip=BOARD]... [--job=ID:INDEX:SIZE], with the flags of a board's
import { takeBoard } from '../../lab/take-board.ts';
import { SESSION_HELLO } from '../../protocol.ts';
import { noteServedElsewhere } from '../../queue/giving-up.ts';
import { sendEvent } from '../../session/events.ts';
import { sessionWaitReport } from '../../session/wait-report.ts';
import { requireRoomFor } from '../../upload/receive/room.ts';
import { parseArguments, type Request } from '../command.ts';
import { readRunFlags, SESSION_FLAGS } from '../session/flags.ts';
import { labOfRequest } from './request.ts';

export async function run(request: Request): Promise<number> {
  const flags = parseArguments(request, SESSION_FLAGS).values;
  const { tag: tags = [], skip = [], size } = flags;
  sendEvent(SESSION_HELLO);
  sendEvent({ type: 'lab' });
  if (size) requireRoomFor(Number(size), (await request.config()).uploadLimitBytes);
  // The client sends only `elsewhere` before its turn, so we take nothing from the board's shell.
  const left = new Promise((resolve) =>
    process.stdin.on('end', resolve).on('error', resolve).on('data', noteServedElsewhere),
  );
  return takeBoard({
    lab: labOfRequest(request),
    caller: request.caller,
    filter: { tags, skip },
    ...readRunFlags(flags),
    words: [request.name, ...request.args],
    report: sessionWaitReport(left),
    onBoard: () => process.stdin.pause(),
  });
}
