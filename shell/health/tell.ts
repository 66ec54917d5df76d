// Gives an event to notify_cmd: the account's own, or that of a board's lab.
import type { Readable } from 'node:stream';
import { finished } from 'node:stream/promises';
import { within } from '../../process/deadline.ts';
import { describeExit } from '../../process/exit.ts';
import { startPipedSubprocess } from '../../process/piped-subprocess.ts';
import { Failure } from '../../text/failure.ts';
import { formatJson } from '../../text/json.ts';
import { excerpt, printable } from '../../text/printable.ts';
import { configuredScript, type ShellConfig } from '../account/config.ts';
import { formatSeconds } from '../account/quantities.ts';
import { complaintIn } from '../lab/as-board.ts';
import { fieldsOf, vetWord } from '../lab/vet.ts';
import { EVENTS, type LabEvent, STATUS_NO_NOTIFY_CMD } from '../power/notify.ts';
import { powerHelper } from '../power/systemd-names.ts';

const LAST_OUTPUT_MS = 500;
const KEPT_CHARACTERS = 4096;
/** Longer than a lab's default cmd_timeout. */
const LAB_SECONDS = 360;

/** What notify_cmd reads. */
export interface ToldEvent extends Omit<LabEvent, 'user'> {
  readonly time: string;
  readonly lab: string | null;
  readonly board: string | null;
  readonly user: string | null;
  /** The whole event in one printable line. */
  readonly text: string;
}

/** A board's admin may have made it up, so only the caller says where it comes from. */
export function vetEvent(
  value: unknown,
  { lab, board }: { lab?: string; board?: string },
): ToldEvent {
  const fields = fieldsOf(value);
  const event = EVENTS.find((known) => known === fields.event);
  if (!event || typeof fields.detail !== 'string') throw new Failure('the event makes no sense');
  const detail = printable(excerpt(fields.detail, 1000));
  const time = typeof fields.time === 'string' ? Date.parse(fields.time) : NaN;
  return {
    event,
    time: new Date(time || Date.now()).toISOString(),
    lab: lab ?? null,
    board: board ?? null,
    user: fields.user ? vetWord(fields.user) : null,
    detail,
    text: `${board ?? lab} ${detail}`,
  };
}

interface Receiver {
  readonly name: string;
  readonly command: readonly string[];
  readonly env?: NodeJS.ProcessEnv;
  readonly seconds: number;
  readonly unsetStatus?: number;
}

/** Resolves to false if the receiver has no notify_cmd. */
async function send(event: ToldEvent, receiver: Receiver): Promise<boolean> {
  const { name, command, env, seconds, unsetStatus } = receiver;
  const subprocess = startPipedSubprocess(command, { env }, 'pipe');
  const errors = subprocess.errors as Readable;
  let said = '';
  errors
    .setEncoding('utf8')
    .on('data', (text: string) => (said = (said + text).slice(-KEPT_CHARACTERS)));
  subprocess.output.resume();
  subprocess.input.end(formatJson(event));
  const exit = await within(seconds * 1000, subprocess.exit);
  await subprocess.end();
  if (!exit) throw new Failure(`${name} still ran after ${formatSeconds(seconds)}, and was ended`);
  if (exit.status === 0 || exit.status === unsetStatus) return exit.status === 0;
  await within(LAST_OUTPUT_MS, finished(errors));
  throw new Failure(
    [`${name} ${describeExit(exit)}`, complaintIn(said)].filter(Boolean).join(': '),
  );
}

export function runNotifyCommand(config: ShellConfig, event: ToldEvent): Promise<boolean> {
  const command = configuredScript('run', 'notify_cmd');
  return send(event, {
    name: 'notify_cmd',
    command,
    env: config.env,
    seconds: config.commandSeconds,
  });
}

/** No sudo rule leads from a board to its lab, so root's helper carries the event there. */
export function tellOwnLab(event: ToldEvent): Promise<boolean> {
  const command = ['sudo', '--non-interactive', powerHelper(), 'tell-lab'];
  const name = 'novaboot-power tell-lab';
  return send(event, { name, command, seconds: LAB_SECONDS, unsetStatus: STATUS_NO_NOTIFY_CMD });
}
