// What follows the first line of a panic is what its reader needs, so a failure waits for it.
import { Failure } from '../../text/failure.ts';
import type { Dialogue } from '../console/dialogue.ts';
import { quotable } from '../console/escapes.ts';
import { untilQuiet } from '../console/quiet.ts';
import type { Match } from '../console/rule.ts';
import { ExitStatus } from '../ground/exit-status.ts';

const QUIET_MS = 1000;
const LIMIT_MS = 4000;
const END_OF_PANIC = /---\[ end Kernel panic[^\n]*\n/;
const KEPT_BYTES = 1024;

export async function failureAfterTrace(dialogue: Dialogue, match: Match): Promise<Failure> {
  let { after } = match;
  let recent = after;
  const isEnough = (bytes: string): boolean => {
    if (after.length < KEPT_BYTES) after += bytes;
    recent = recent.slice(-KEPT_BYTES) + bytes;
    return END_OF_PANIC.test(recent);
  };
  if (!isEnough('')) await untilQuiet(dialogue, { quietMs: QUIET_MS, limitMs: LIMIT_MS, isEnough });
  const before = match.before.slice(match.before.lastIndexOf('\n') + 1);
  const line = before + match.text + after.split('\n', 1)[0];
  return new Failure(`--failon matched: ${quotable(line)}`, ExitStatus.bootFailed);
}
