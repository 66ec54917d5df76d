// Runs a command that tries the board, such as health_cmd, and ends all that it started.
import { finished } from 'node:stream/promises';
import { within } from '../../process/deadline.ts';
import { describeExit, type Exit } from '../../process/exit.ts';
import { newFamily } from '../../process/family.ts';
import { startPipedSubprocess } from '../../process/piped-subprocess.ts';
import { excerpt } from '../../text/printable.ts';
import { type ActionOutput, describeTimeout } from '../account/action.ts';
import { configuredScript, type ShellConfig } from '../account/config.ts';
import { noteFamily } from '../queue/leftovers.ts';
import type { Turn } from '../queue/turn.ts';

const KEPT_CHARACTERS = 4096;
const LAST_OUTPUT_MS = 500;

function lastLineOf(text: string): string {
  return excerpt(text.trim().split('\n').at(-1)?.trim() ?? '', 200);
}

export interface ProbeEnd {
  /** Undefined if cmd_timeout or the end of the turn came first. */
  readonly exit?: Exit;
  readonly lastWords: string;
}

/** Runs the value of a variable of the configuration, or of its `env`. */
export async function runToEnd(
  variable: string,
  config: ShellConfig,
  turn: Turn,
  output: ActionOutput,
): Promise<ProbeEnd> {
  const family = newFamily();
  const note = await noteFamily(family);
  const subprocess = startPipedSubprocess(
    configuredScript('run', variable),
    { env: config.env, family },
    'pipe',
  );
  note.update(subprocess.family);
  subprocess.input.end();
  const said = { stdout: '', stderr: '' };
  const streams = [
    ['stdout', subprocess.output],
    ['stderr', subprocess.errors],
  ] as const;
  const ends = streams.map(async ([name, stream]) => {
    stream?.setEncoding('utf8').on('data', (text: string) => {
      output(Buffer.from(text));
      said[name] = (said[name] + text).slice(-KEPT_CHARACTERS);
    });
    if (stream) await finished(stream);
  });
  try {
    const ending = Promise.race([subprocess.exit, turn.presence.ended]);
    const exit = await within(config.commandSeconds * 1000, ending);
    if (exit) await within(LAST_OUTPUT_MS, Promise.all(ends));
    return { exit, lastWords: lastLineOf(said.stderr) || lastLineOf(said.stdout) };
  } finally {
    await subprocess.end();
    await within(LAST_OUTPUT_MS, Promise.all(ends));
    note.remove();
  }
}

/** Resolves to why the check failed, or to undefined if it passed or the turn was ended. */
export async function runHealthCommand(
  config: ShellConfig,
  turn: Turn,
  output: ActionOutput,
): Promise<string | undefined> {
  const { exit, lastWords } = await runToEnd('health_cmd', config, turn, output);
  if (turn.presence.signal.aborted || exit?.status === 0) return undefined;
  if (!exit) return describeTimeout(config, 'health_cmd');
  return `health_cmd ${describeExit(exit)}${lastWords && `: ${lastWords}`}`;
}
