// What follows the first line of a panic is what its reader needs, so a failure waits for it.
import { Failure } from '../../text/failure.ts';
import type { BoardConsole } from '../console/console.ts';
import { quotable } from '../console/escapes.ts';
import type { Match } from '../console/pattern.ts';
import { ExitStatus } from '../runtime/exit-status.ts';

const TRACE = { quietMs: 1000, limitMs: 4000, keptBytes: 1024 };
const END_OF_TRACE = /---\[ end Kernel panic[^\n]*\n/;

/** Resolves to `start` and the first of what has followed it. */
export async function afterTrace(console: BoardConsole, start: string = ''): Promise<string> {
  let after = start;
  let recent = start;
  let hasRestarted = false;
  const stops = [
    console.reader.listen('restart', () => (hasRestarted = true)),
    console.reader.listen('bytes', (bytes) => {
      if (after.length < TRACE.keptBytes) after += bytes;
      if (!END_OF_TRACE.test(recent)) recent = recent.slice(-TRACE.keptBytes) + bytes;
    }),
  ];
  const isOver = (): boolean => hasRestarted || END_OF_TRACE.test(recent);
  await console.untilQuiet(TRACE.quietMs, TRACE.limitMs, isOver).catch(() => {});
  for (const stop of stops) stop();
  return after;
}

export async function failonFailure(console: BoardConsole, match: Match): Promise<Failure> {
  const after = await afterTrace(console, match.after);
  const before = match.before.slice(match.before.lastIndexOf('\n') + 1);
  const line = before + match.text + after.split('\n', 1)[0];
  return new Failure(`--failon matched: ${quotable(line)}`, ExitStatus.bootFailed);
}
