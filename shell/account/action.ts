// Runs a command such as reset_cmd or flash_cmd. It finishes even if the caller leaves or we are
// killed, so that no relay stays pressed, and what it leaves running stays.
import { once } from 'node:events';
import type { Readable } from 'node:stream';
import { within } from '../../process/deadline.ts';
import { describeExit, exitOf } from '../../process/exit.ts';
import { endFamily, newFamily } from '../../process/family.ts';
import { spawn } from '../../process/spawn.ts';
import { Failure } from '../../text/failure.ts';
import { ABANDONED_SECONDS, awaitAbandonedActions, prepareActionNote } from './action-notes.ts';
import { type CommandVariable, configuredScript, type ShellConfig } from './config.ts';
import { requireInstalled } from './configured.ts';
import { formatSeconds } from './quantities.ts';

/** Output normally ends with the command, but a daemon that it started keeps the pipes open. */
const LAST_OUTPUT_MS = 500;
/** configured.sh sends it after the command's own output, which may lag behind the status. */
const END_MARK = '\0';
const END_MARK_MS = 10_000;

/** Takes a command's stdout and stderr, which otherwise go to ours. */
export type ActionOutput = (chunk: Buffer) => void;

interface ActionLimit {
  readonly seconds: number;
  /** The message for a command that has met it. */
  readonly lateness: string;
  /** Once this resolves, the command gets only ABANDONED_SECONDS more. */
  readonly callerGone?: Promise<undefined>;
}

function latenessOf(variable: string, seconds: number, setting: string): string {
  return `${variable} still ran after ${formatSeconds(seconds)} (${setting}), and was ended`;
}

export function describeTimeout(config: ShellConfig, variable: CommandVariable): string {
  return latenessOf(variable, config.commandSeconds, 'cmd_timeout');
}

export function runAction(
  config: ShellConfig,
  variable: CommandVariable,
  callerGone: Promise<undefined>,
  output?: ActionOutput,
): Promise<void> {
  const lateness = describeTimeout(config, variable);
  return run(config, variable, { seconds: config.commandSeconds, lateness, callerGone }, output);
}

/** For a command that writes to the board's flash. Only flash_timeout ends it. */
export function runUnbroken(
  config: ShellConfig,
  variable: string,
  output: ActionOutput,
): Promise<void> {
  const seconds = config.flashSeconds;
  const lateness = latenessOf(variable, seconds, 'flash_timeout');
  return run(config, variable, { seconds, lateness }, output);
}

/** Resolves once all that the command itself has printed is passed on. */
function passOn(pipe: Readable, own: NodeJS.WriteStream, output?: ActionOutput): Promise<void> {
  // Whoever takes the output decodes it chunk by chunk, so no chunk may end inside a character.
  const encoding = output ? 'utf8' : 'latin1';
  const write = output ?? own.write.bind(own);
  return new Promise((resolve) => {
    pipe.setEncoding(encoding).on('end', resolve);
    pipe.on('data', (text: string) => {
      const printed = text.replaceAll(END_MARK, '');
      if (printed !== '') write(Buffer.from(printed, encoding));
      if (printed !== text) resolve();
    });
  });
}

async function run(
  config: ShellConfig,
  variable: string,
  { seconds, lateness, callerGone }: ActionLimit,
  output?: ActionOutput,
): Promise<void> {
  await awaitAbandonedActions();
  requireInstalled();
  const family = newFamily();
  const note = prepareActionNote(family);
  const [program = '', ...args] = configuredScript('shielded', variable);
  const deadline = callerGone ? '' : String(Date.now() + seconds * 1000);
  const sh = spawn(program, args, {
    env: {
      ...config.env,
      [family.mark]: '1',
      NB_ACTION_NOTE: note.path,
      NB_ACTION_DEADLINE: deadline,
    },
    detached: true,
    stdio: ['ignore', 'pipe', 'pipe', 'pipe'],
  });
  const [, stdout, stderr, statusPipe] = sh.stdio as [null, Readable, Readable, Readable, null];
  const passing = [passOn(stdout, process.stdout, output), passOn(stderr, process.stderr, output)];

  const closed = exitOf(sh, 'close');
  const reported = once(statusPipe, 'data').then(([line]) => ({ status: Number(String(line)) }));
  const finished = Promise.race([reported, closed]);
  const abandoned = (callerGone ?? finished)
    .then(() => within(ABANDONED_SECONDS * 1000, finished))
    .then((exit) => exit ?? ('abandoned' as const));
  const exit = await within(seconds * 1000, Promise.race([finished, abandoned]));
  if (typeof exit !== 'object') await endFamily({ ...family, session: sh.pid });
  await within(END_MARK_MS, Promise.all(passing));
  await within(LAST_OUTPUT_MS, closed);
  for (const pipe of [stdout, stderr, statusPipe]) pipe.destroy();
  note.remove();

  if (exit === undefined) throw new Failure(lateness);
  if (exit === 'abandoned') throw new Failure(`${variable} hung, and was killed`);
  if (exit.status !== 0) throw new Failure(`${variable} ${describeExit(exit)}`, exit.status);
}
