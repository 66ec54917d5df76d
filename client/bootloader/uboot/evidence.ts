// Whether a network command has worked. Only the board's word for success counts; its error texts
// merely explain.
import { quotable } from '../../console/escapes.ts';
import { DOWNLOAD_ERROR, TRANSFERRED } from './wording.ts';

const ASKS_FOR_LEASE = /BOOTP broadcast|Retry time exceeded/;
const BOUND = /DHCP client bound to address/;
/** The command's author has provided for its failure. */
const HAS_FALLBACK = /\|\||\bif /;

const COMPLAINT = /^(Unknown command|Usage:|## Error).*/m;

/** Text in quotes is a value, such as a command to be run later. */
function withoutQuoted(command: string): string {
  return command.replace(/'[^']*'|"[^"]*"|\\./g, 'x');
}

/** The line with which U-Boot has refused one of the user's commands. */
export function complaintAbout(command: string, answer: string): string | undefined {
  if (HAS_FALLBACK.test(withoutQuoted(command)) || /^\s*(help|\?|echo)(\s[^;]*)?$/.test(command))
    return undefined;
  return COMPLAINT.exec(answer)?.[0];
}

/** The line that best says what went wrong, or else the last two. */
export function lastWords(answer: string): string | undefined {
  const lines = answer
    .split(/[\r\n]/)
    .map(quotable)
    .filter((line) => line !== '');
  return (
    lines.find((line) => DOWNLOAD_ERROR.test(line)) ?? (lines.slice(-2).join('; ') || undefined)
  );
}

/** Undefined if the file has arrived whole. `size` is unknown for a file that is not here. */
export function whyNotLoaded(answer: string, size: number | undefined): string | undefined {
  const [, received] = TRANSFERRED.exec(answer) ?? [];
  if (received === undefined) {
    // U-Boot reports no count for an empty file.
    if (size === 0 && /^done$/m.test(answer)) return undefined;
    return lastWords(answer) ?? 'tftpboot returned without a word; check ethact and the network';
  }
  // lwIP prints this count after a failure too.
  if (size === undefined && Number(received) === 0) return 'it got 0 bytes';
  if (size === undefined || Number(received) === size) return undefined;
  return `it got ${received} bytes, but the file has ${size}; check the prefix`;
}

export function lacksLease(line: string, answer: string): boolean {
  const command = withoutQuoted(line);
  // lwIP's `dhcp` fails without a word.
  const isMute = /(^|[;&])\s*dhcp\b/.test(command) && answer.trim() === '';
  // `bootp` says nothing when it succeeds.
  const tried = /\bdhcp\b/.test(command) ? ASKS_FOR_LEASE : /Retry time exceeded/;
  return (isMute || tried.test(answer)) && !BOUND.test(answer) && !HAS_FALLBACK.test(command);
}

/** Whether a user's own command needs a file by TFTP. A bare `dhcp` only tries for one. */
export function needsDownload(line: string, answer: string): boolean {
  const command = withoutQuoted(line);
  if (HAS_FALLBACK.test(command)) return false;
  const namesFile = /(^|[;&])\s*dhcp\s+[^;&\s]+\s+[^;&\s]/.test(command);
  return /(^|[;&])\s*tftp(boot)?\b/.test(command) || (namesFile && answer.includes('Filename'));
}
