// Whether a network command has worked. Only the board's word for success counts; its error texts
// merely explain.
import type { Failure } from '../../../text/failure.ts';
import { labFault } from '../../runtime/exit-status.ts';
import { HAS_FALLBACK, lastWords, withoutQuoted } from '../prompt/answers.ts';
import { TRANSFERRED, WORDING } from './wording.ts';

const ASKS_FOR_LEASE = /BOOTP broadcast|Retry time exceeded/;
const BOUND = /DHCP client bound to address/;

/** Undefined if the file has arrived whole. `size` is unknown for a file that is not here. */
export function whyNotLoaded(answer: string, size: number | undefined): string | undefined {
  const [, received] = TRANSFERRED.exec(answer) ?? [];
  if (received === undefined) {
    // U-Boot reports no count for an empty file.
    if (size === 0 && /^done$/m.test(answer)) return undefined;
    return (
      lastWords(answer, WORDING) ?? 'tftpboot returned without a word; check ethact and the network'
    );
  }
  // lwIP prints this count after a failure too.
  if (size === undefined && Number(received) === 0) return 'it got 0 bytes';
  if (size === undefined || Number(received) === size) return undefined;
  return `it got ${received} bytes, but the file has ${size}; check the prefix`;
}

function lacksLease(line: string, answer: string): boolean {
  const command = withoutQuoted(line);
  // lwIP's `dhcp` fails without a word.
  const isMute = /(^|[;&])\s*dhcp\b/.test(command) && answer.trim() === '';
  // `bootp` says nothing when it succeeds.
  const tried = /\bdhcp\b/.test(command) ? ASKS_FOR_LEASE : /Retry time exceeded/;
  return (isMute || tried.test(answer)) && !BOUND.test(answer) && !HAS_FALLBACK.test(command);
}

/** Whether a user's own command needs a file by TFTP. A bare `dhcp` only tries for one. */
function needsDownload(line: string, answer: string): boolean {
  const command = withoutQuoted(line);
  if (HAS_FALLBACK.test(command)) return false;
  const namesFile = /(^|[;&])\s*dhcp\s+[^;&\s]+\s+[^;&\s]/.test(command);
  return /(^|[;&])\s*tftp(boot)?\b/.test(command) || (namesFile && answer.includes('Filename'));
}

export function networkFault(command: string, answer: string, task: string): Failure | undefined {
  if (lacksLease(command, answer)) {
    const words = lastWords(answer, WORDING) ?? 'it said nothing';
    return labFault(`no DHCP lease came for ${task}: ${words}`);
  }
  const why = needsDownload(command, answer) && whyNotLoaded(answer, undefined);
  return why ? labFault(`${task} has loaded nothing: ${why}`) : undefined;
}
