// What a bootloader's answer to a command says.
import { quotable } from '../../console/escapes.ts';
import type { Wording } from './dialect.ts';

/** The command's author has provided for its failure. */
export const HAS_FALLBACK = /\|\||\bif /;

const COMPLAINT = /^(Unknown command|Usage:|## Error).*/m;

/** Text in quotes is a value, such as a command to be run later. */
export function withoutQuoted(command: string): string {
  return command.replace(/'[^']*'|"[^"]*"|\\./g, 'x');
}

/** The line with which the bootloader has refused one of the user's commands. */
export function complaintAbout(command: string, answer: string): string | undefined {
  if (HAS_FALLBACK.test(withoutQuoted(command)) || /^\s*(help|\?|echo)(\s[^;]*)?$/.test(command))
    return undefined;
  return COMPLAINT.exec(answer)?.[0];
}

/** The line that best says what went wrong, or else the last two. */
export function lastWords(answer: string, { error }: Wording): string | undefined {
  const lines = answer
    .split(/[\r\n]/)
    .map(quotable)
    .filter((line) => line !== '');
  return lines.find((line) => error.test(line)) ?? (lines.slice(-2).join('; ') || undefined);
}
