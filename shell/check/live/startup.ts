// What a board's output after a reset says of its console's speed and of its bootloader.
import { excerpt } from '../../../text/printable.ts';

export interface KnownBootloader {
  readonly name: string;
  readonly sign: RegExp;
  /** The line of target_config that chooses it. */
  readonly option: string;
}

const BOOTLOADERS: readonly KnownBootloader[] = [
  { name: 'barebox', sign: /\bbarebox 20\d\d[^\s]*/, option: '--barebox' },
  { name: 'U-Boot', sign: /U-Boot (?!SPL|TPL)v?\d\S*|to stop autoboot/, option: '--uboot' },
  { name: 'PXELINUX', sign: /PXELINUX \d\S*/, option: '--pxelinux' },
  { name: 'GRUB', sign: /GNU GRUB +version [12]\S*|Welcome to GRUB/, option: '--grub2' },
  { name: 'GRUB Legacy', sign: /GNU GRUB +version 0\S*/, option: '--grub' },
];

/** Noise at a reset is usual, so the text around it must be most of all. */
const READABLE_SHARE = 0.8;
/** A port that is faster than the board reads each of its bits as a run of equal ones. */
const STRETCHED_BITS = /[\0\x80\xc0\xe0\xf0\xf8\xfc\xfe\xff]/g;

export function findBootloader(heard: string): (KnownBootloader & { words: string }) | undefined {
  for (const bootloader of BOOTLOADERS) {
    const [words] = bootloader.sign.exec(heard) ?? [];
    if (words) return { ...bootloader, words };
  }
  return undefined;
}

function shareOf(pattern: RegExp, heard: string): number {
  return (heard.match(pattern)?.length ?? 0) / heard.length;
}

/** Undefined if the bytes are text. */
export function adviseOnSpeed(heard: string): string | undefined {
  if (shareOf(/[ -~\t\r\n\b\x1b]/g, heard) >= READABLE_SHARE) return undefined;
  return shareOf(STRETCHED_BITS, heard) > 0.5
    ? 'the board seems slower than the port, so try a lower speed in console_cmd, such as 57600 or 9600'
    : 'the board seems faster than the port, so try a higher speed in console_cmd, such as 115200 or 1500000';
}

export function lastLineIn(heard: string): string {
  return excerpt(
    heard
      .trim()
      .split(/[\r\n]/)
      .at(-1) ?? '',
    200,
  );
}
