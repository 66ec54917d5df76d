// What a bootloader's answer to a command says.
import { quotable } from '../../console/escapes.ts';
import type { CommandList } from './command-list.ts';
import type { Wording } from './dialect.ts';

const UNKNOWN = /^Unknown command '(\S+)'.*/gm;
const COMPLAINT = /^(Unknown command|Usage:|## Error|syntax error|Command '\S+' failed).*/gm;

/** The line with which the bootloader has refused one of the user's commands. */
export function complaintAbout(
  { needed, isPlain }: CommandList,
  answer: string,
): string | undefined {
  for (const [line, name] of answer.matchAll(UNKNOWN))
    if (needed.some((command) => command.split(' ')[0] === name)) return line;
  // These print such lines when they work.
  const mayQuote = needed.some((command) => /^(help|\?|cat)( |$)/.test(command));
  const isOnlyEcho = needed.length > 0 && needed.every((command) => /^echo\b/.test(command));
  return isPlain && !mayQuote && !isOnlyEcho ? answer.match(COMPLAINT)?.[0] : undefined;
}

/** The line that best says what went wrong, or else the last two. */
export function lastWords(answer: string, { error }: Wording): string | undefined {
  const lines = answer
    .split(/[\r\n]/)
    .map(quotable)
    .filter((line) => line !== '');
  return lines.find((line) => error.test(line)) ?? (lines.slice(-2).join('; ') || undefined);
}
