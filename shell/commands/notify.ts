// notify
// It sends a test event. With --stdin it tells the event that power/notify.ts has passed it, and
// with --board as well, one that a board has passed to its lab.
import { within } from '../../process/deadline.ts';
import { causeOf, Failure } from '../../text/failure.ts';
import { configPath } from '../account/config.ts';
import { recordHistory } from '../account/history.ts';
import { labOf, ownBoardName } from '../account/membership.ts';
import { runNotifyCommand, tellOwnLab, type ToldEvent, vetEvent } from '../health/tell.ts';
import { parseJson } from '../lab/vet.ts';
import { forgetTold, markTold, STATUS_NO_NOTIFY_CMD } from '../power/notify.ts';
import { boardsAsked } from './boards-asked.ts';
import { parseArguments, type Request } from './command.ts';

const FLAGS = { stdin: { type: 'boolean' }, board: { type: 'string' } } as const;
const INPUT_MS = 10_000;
const MAX_INPUT_LENGTH = 1 << 16;

async function readEvent(): Promise<unknown> {
  let text = '';
  for await (const chunk of process.stdin.setEncoding('utf8')) {
    if ((text += String(chunk)).length > MAX_INPUT_LENGTH) break;
  }
  return parseJson(text);
}

/** A lab's boards mostly share a disk, and each of them finds it low. */
function isNewsToLab({ event }: ToldEvent): boolean {
  if (event === 'disk-low') return markTold(event);
  return event !== 'disk-ok' || forgetTold('disk-low');
}

/** Resolves to whether a notify_cmd is set. */
async function tellOwnCommand(request: Request, event: ToldEvent): Promise<boolean> {
  try {
    const config = await request.config();
    return config.commands.notify_cmd.trim() !== '' && (await runNotifyCommand(config, event));
  } catch (error) {
    const detail = `${event.event} was not told: ${causeOf(error)}`;
    recordHistory(request.caller, { action: 'notify', detail });
    throw error;
  }
}

export async function run(request: Request): Promise<number> {
  const { values } = parseArguments(request, FLAGS);
  const board = request.lab ? values.board : ownBoardName();
  if (board !== undefined) boardsAsked(request, board);
  const lab = request.lab ?? labOf(ownBoardName());
  const test = { event: 'test', detail: 'can tell you of events', user: request.caller.name };
  const event = vetEvent(values.stdin ? await within(INPUT_MS, readEvent()) : test, { lab, board });
  const isFromBoard = request.lab !== undefined && board !== undefined;
  if (isFromBoard && !isNewsToLab(event)) return 0;

  const isMember = lab !== undefined && request.lab === undefined;
  const tellings = [tellOwnCommand(request, event), ...(isMember ? [tellOwnLab(event)] : [])];
  const results = await Promise.allSettled(tellings);
  const wasTold = results.some((result) => result.status === 'fulfilled' && result.value);
  const failed = results.find((result) => result.status === 'rejected');
  // The fault's next repetition tries again.
  if (failed && !wasTold) forgetTold(event.event);
  if (failed) throw failed.reason;
  if (!wasTold) throw new Failure(`notify_cmd is not set in ${configPath()}`, STATUS_NO_NOTIFY_CMD);
  process.stdout.write('The event was sent.\n');
  return 0;
}
