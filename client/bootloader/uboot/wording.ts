// U-Boot's wording. A text here may hurry a failure or explain one; only TRANSFERRED shows success.
import type { Wording } from '../prompt/dialect.ts';

const EXCEPTIONS = [
  'data abort',
  'prefetch abort',
  'undefined instruction',
  'software interrupt',
  'fast interrupt request',
  'interrupt request',
  '"Synchronous Abort"',
  '"Irq"',
  '"Fiq"',
  '"Error"',
  'Unhandled exception',
];
const LAST_WORDS = [
  'Resetting CPU',
  '### ERROR ###',
  'Resetting the board',
  '## vxWorks terminated',
];

export const WORDING: Wording = {
  name: 'U-Boot',
  option: 'uboot',
  // Some vendors put a time stamp first. barebox is here because U-Boot may be asked to boot it.
  banner: /^[^A-Za-z]*((?:U-Boot(?: [A-Z]PL)?|barebox) v?\d+\.\d+.*)/,
  autoboot:
    /\b(hit|press|type|enter)\b.* (stop|abort|interrupt) autoboot|^\W*autoboot(ing)? in +\d/i,
  countdown:
    /autoboot(ing)? in +\d|\b(hit|press|type|enter|hold)\b.*\b(stop|abort|interrupt|cancel|enter)\b.*(boot|console|command|shell|prompt)/i,
  countdownText: 'Hit any key to stop autoboot:',
  crash: /^(Resetting CPU \.\.\.|### ERROR ### Please RESET the board)/,
  crashText: 'Resetting CPU ...\r\nresetting ...',
  menu: /Press UP\/DOWN to move|^\W*U-Boot Boot Menu/,
  consoleEntry: /^\W*(\w)[.:)] +(U-Boot console|Exit|Ente?r boot command line)/i,
  progress: /^(Loading: |\t )/,
  error:
    /TFTP error:|Retry count exceeded|Timeout!|\*\*\* ERROR:|No ethernet found|Unknown command/,
  // Other commands than these three may well return, and print what is awaited later.
  booter: /(?:^|[;&]) *(boot[miz])\b[^;&|]*$/,
  refusal: /Wrong (Ramdisk )?Image (Format|Type)|Bad (Linux \S+ \w+ )?magic|Bad (Data|Header) CRC/i,
  takeovers: ['## Application terminated', ...EXCEPTIONS, ...LAST_WORDS],
  takeover: new RegExp(
    [
      String.raw`## Application terminated, rc = 0x(?<code>[\dA-Fa-f]+)\s`,
      // A program may print such words too, but not the registers behind them.
      String.raw`(?<fault>(?:${EXCEPTIONS.join('|')}).*)\s+(?:pc : \[<|elr: |EPC: )0*(?<pc>[\da-f]+)[> ]`,
      String.raw`(?<failure>Resetting CPU \.\.\.|### ERROR ### Please RESET.*)\r*\n`,
      String.raw`(?:Resetting the board\.\.\.|## vxWorks terminated)\r*\n`,
    ].join('|'),
  ),
};

export const RECEIVING = /^(Loading: |\t ).*#/;
export const PORT = /^Using (\S+) device/;
export const TRANSFERRED = /Bytes transferred = (\d+)/;
