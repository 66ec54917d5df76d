// barebox's wording. A text here may hurry a failure or explain one, and none shows success.
import type { Wording } from '../prompt/dialect.ts';

export const WORDING: Wording = {
  name: 'barebox',
  option: 'barebox',
  // U-Boot is here because it may start barebox, or be started by it.
  banner: /^[^A-Za-z]*((?:barebox|U-Boot(?: [A-Z]PL)?) v?\d+\.\d+.*)/,
  autoboot: /\bHit .* to stop autoboot/,
  countdown: /\bHit .* to stop autoboot/,
  countdownText: 'Hit m for menu or any to stop autoboot:',
  crash: /^(PANIC: )?unable to handle |^PANIC: |^### ERROR ### Please RESET the board/,
  crashText: 'PANIC: unable to handle paging request',
  usualPrompt: /^barebox(@.*?)?:\/\S* /,
  progress: /^\t/,
  error: /^(ERROR: |could not |read: |write: |Unknown command)/,
  booter: /^(bootm) /,
  refusal: /^handler failed with/,
  takeovers: ['ERROR: ', 'PANIC: ', 'unable to handle', 'handler failed with', 'barebox@'],
  takeover:
    /(?:ERROR: )?(?:ELF application terminated|(?<failure>(?:Unsupported machine:|handler failed with).*)\r*\n)|(?<fault>(?:PANIC: )?unable to handle .* at address 0x.*)\r*\n/,
};
