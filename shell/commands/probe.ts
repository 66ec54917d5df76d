// probe [--lock]
// For a lab's shell or scheduler alone: see lab/probe.ts.
import { Failure } from '../../text/failure.ts';
import { fromLab } from '../account/from-lab.ts';
import { awaitOutsider } from '../lab/probe.ts';
import { NOT_ALLOWED } from '../protocol.ts';
import { BRIEFLY, isLockFree } from '../queue/board-lock.ts';
import { tellScheduler } from '../queue/call-scheduler.ts';
import { type BoardReport, closingOf, sendMessage } from '../queue/messages.ts';
import { publish } from '../queue/published.ts';
import { callSession, holdersAmong, listSessions } from '../queue/sessions.ts';
import { parseArguments, type Request } from './command.ts';

function tell(report: BoardReport): void {
  sendMessage(process.stdout, report);
}

/** The lab cannot call a holder whose socket is in the board's private folder. */
async function relayHolder(): Promise<boolean> {
  const [holder] = holdersAmong(listSessions());
  const socket = holder && (await callSession(holder, { type: 'follow', isLab: true }));
  if (!socket) return false;
  process.stdin.pipe(socket).pipe(process.stdout, { end: false });
  await closingOf(socket);
  process.stdin.unpipe().resume();
  return true;
}

export async function run(request: Request): Promise<number> {
  if (!fromLab()) throw new Failure(`${NOT_ALLOWED}: ${request.name} (only a lab sends it)`);
  const { lock } = parseArguments(request, { lock: { type: 'boolean' } }).values;
  const facts = await publish(request.config());
  tell({ facts });
  if (!lock) {
    // The board may just have joined the lab, and its waiters then move there.
    await tellScheduler({ facts, isReview: true });
    return 0;
  }
  process.stdin.on('close', () => process.exit(0)).resume();
  while (!(await isLockFree(BRIEFLY))) if (!(await relayHolder())) await awaitOutsider(tell);
  tell({ isFree: true });
  return 0;
}
