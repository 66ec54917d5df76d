import { excerpt } from '../../text/printable.ts';
import { usageError } from '../runtime/exit-status.ts';
import { trimBlanks } from './lines.ts';
import type { UbootStep } from './plan.ts';

/** Takes a final `> FILE` off a command. sh's own `2>FILE`, `>>FILE` and `>&2` stay in it. */
function splitRedirection(text: string): [command: string, saveTo?: string] {
  const start = text.lastIndexOf('>');
  const file = trimBlanks(text.slice(start + 1));
  const before = text.slice(0, Math.max(start, 0));
  const isOurs = start >= 0 && /^[^ \t&'"][^ \t'"]*$/.test(file) && !/(>|[ \t]2)$/.test(before);
  return isOurs ? [trimBlanks(before), file] : [text];
}

/** Reads `uboot[:Ns] COMMAND [> FILE]` and `uboot[:Ns] < SH [> FILE]`. */
export function parseUbootLine(text: string, where: string): UbootStep {
  const [keyword = '', rest = ''] = text.split(/[ \t]+(.*)/s);
  const form = /^uboot(?::(\d+(?:\.\d+)?)s)?$/.exec(keyword);
  if (!form) {
    throw usageError(`${where}: cannot parse '${excerpt(keyword)}'; a time-out is uboot:30s`);
  }
  const fromShell = rest.startsWith('<');
  const [command, saveTo] = splitRedirection(fromShell ? trimBlanks(rest.slice(1)) : rest);
  if (command === '') throw usageError(`${where}: a command is missing after uboot`);
  const timeoutSeconds = form[1] === undefined ? undefined : Number(form[1]);
  return { command, fromShell, saveTo, timeoutSeconds, where };
}
