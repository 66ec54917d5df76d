// Whether a network command has worked. Only the board's word for success counts; its error texts
// merely explain.
import { quotable } from '../../console/escapes.ts';
import { DOWNLOAD_ERROR, TRANSFERRED } from './wording.ts';

const ASKS_FOR_LEASE = /BOOTP broadcast|Retry time exceeded/;
const BOUND = /DHCP client bound to address/;
/** The command's author has provided for its failure. */
const HAS_FALLBACK = /\|\||\bif /;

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
  if (size === undefined || Number(received) === size) return undefined;
  return `it got ${received} bytes, but the file has ${size}; check the prefix`;
}

export function lacksLease(command: string, answer: string): boolean {
  // `bootp` says nothing when it succeeds.
  const tried = /\bdhcp\b/.test(command) ? ASKS_FOR_LEASE : /Retry time exceeded/;
  return tried.test(answer) && !BOUND.test(answer) && !HAS_FALLBACK.test(command);
}

/** Whether a user's own command needs a file by TFTP. A bare `dhcp` only tries for one. */
export function needsDownload(command: string, answer: string): boolean {
  if (HAS_FALLBACK.test(command)) return false;
  const namesFile = /(^|[;&])\s*dhcp\s+[^;&\s]+\s+[^;&\s]/.test(command);
  return /(^|[;&])\s*tftp(boot)?\b/.test(command) || (namesFile && answer.includes('Filename'));
}
