// What a line of the console says about the board.
import { KERNEL_STAMP } from './escapes.ts';
import { STARTER_STOPPED } from './kernel-faults.ts';

export type Sign =
  /** The banner that the board printed after its reset. */
  | 'ownBanner'
  | 'otherBanner'
  /** A banner, from a board whose own we have not seen. */
  | 'banner'
  | 'countdown'
  /** Several of the lines that the board printed as it started. */
  | 'startupLines'
  /** The bootloader's crash handler is about to restart the board. */
  | 'crash'
  /** The banner of well-known firmware, on a board whose bootloader we do not talk to. */
  | 'firmware'
  | 'kernelStart'
  /** The banner of another Linux than the one that started last. */
  | 'otherLinux'
  | 'panic'
  | 'login'
  /** Linux has halted, or switched the board off. */
  | 'halt'
  /** Linux says this for a restart that was asked for, and not for one after a panic. */
  | 'reboot';

/** How a bootloader words the lines that show it starting. */
export interface StartupWording {
  /** Its first group is the banner's text. */
  readonly banner: RegExp;
  /** A countdown that is unmistakable even among a kernel's output. */
  readonly autoboot: RegExp;
  /** Any countdown. It counts only once the banner has come. */
  readonly countdown: RegExp;
  readonly crash: RegExp;
  /** What a restart prints before its banner, and the usual countdown. */
  readonly crashText: string;
  readonly countdownText: string;
}

/** After this, error texts come from the kernel or its programs, and not from the bootloader. */
export const KERNEL_START =
  /Starting (kernel|application)|Transferring control|Booting Linux|Linux version/;
const REBOOT =
  /(^|\] )(reboot: )?(Restarting system|(kexec_core: )?Starting (new|crashdump) kernel)|reboot: Restarting system/;
const HALT = /\] reboot: (Power|System halted)/;
/** With a priority before its stamp, the line is an earlier kernel's, printed from pstore. */
const PANIC = /^(?!<\d>)(.*\d\] ?(\[[^\]]*\] ?)?)?Kernel panic - not syncing/;
const LINUX_BANNER = /(?:^|\] )(Linux version \d.*)/;
const FIRMWARE =
  /^\W*(SeaBIOS \(version|GNU GRUB +version|Welcome to GRUB!|(PXE|SYS|ISO|EXT)LINUX \d|iPXE \S*\d|BdsDxe: |UEFI firmware \(version|OpenSBI v\d|coreboot-\S+ .* starting|U-Boot( SPL)? 20\d\d\.)/;

/** How bootloaders and Linux shells answer Ctrl-C. */
export const INTERRUPTED = /<INTERRUPT>|\^C/;

/** A board may use its network as it starts, and prints the same when we do. */
const NETWORK =
  /^(Using \S+ device|TFTP |Filename '|Load address|Loading: |Bytes transferred|BOOTP |DHCP |Not retrying|Speed: |#)|Waiting for PHY|link up/i;

const REMEMBERED_LINES = 8;
const TELLING_LINE_BYTES = 8;
/** A command such as `usb start` may repeat one or two by itself. */
const LINES_OF_A_RESTART = 3;

/** A countdown without its numbers, which change. */
function withoutNumbers(line: string): string {
  return line.replace(/[\d\s]/g, '');
}

/** Remembers what the board printed as it started, since a restart prints that again. */
export class Startup {
  /** Tells a banner of what we boot from the board's own, where that was not seen. */
  isBootedByUs: (banner: string) => boolean = () => false;
  private readonly banners = new Set<string>();
  private lines: string[] = [];
  private countdown?: { readonly line: string; readonly wording: string };
  private linuxBanner?: string;
  private readonly repeated = new Set<string>();

  constructor(private readonly wording?: StartupWording) {}

  get knowsBootloader(): boolean {
    return this.wording !== undefined;
  }

  /** Whether the board is known to have started while we watched. */
  get wasSeen(): boolean {
    return this.banners.size > 0 || this.countdown !== undefined || this.repeated.size > 0;
  }

  /** The text that a restart is sure to bring. */
  get restartText(): string {
    const { countdownText, crashText } = this.wording ?? {};
    return [...this.banners, this.countdown?.line ?? countdownText, crashText].join('\r\n');
  }

  learnCountdown(line: string): void {
    const match = this.wording?.countdown.exec(line);
    if (!match) return;
    this.countdown = { line, wording: withoutNumbers(line.slice(0, match.index) + match[0]) };
  }

  /** Takes each other whole line before the bootloader's first prompt. */
  learnLine(line: string): void {
    const text = line.trim();
    const [, banner] = this.wording?.banner.exec(text) ?? [];
    if (banner) this.banners.add(banner);
    const isCommon = [KERNEL_STAMP, INTERRUPTED, NETWORK].some((pattern) => pattern.test(text));
    const isTelling = text.length >= TELLING_LINE_BYTES && !isCommon;
    // What led up to a kernel's start will come again after our own boot command.
    if (banner || KERNEL_START.test(text)) this.lines = [];
    else if (isTelling) this.lines = [...new Set([...this.lines, text])].slice(-REMEMBERED_LINES);
  }

  /** The next kernel is a new one, whatever its banner says. */
  forgetKernel(): void {
    this.linuxBanner = undefined;
  }

  /** What was learnt may be a quiet kernel's programs, and not the firmware. */
  forgetLines(): void {
    if (!this.wording) this.lines = [];
  }

  /** Begins a new count of repeated lines. */
  forgetRepeats(): void {
    this.repeated.clear();
  }

  signOf(line: string, isWhole: boolean): Sign | undefined {
    const text = line.trim();
    if (this.countsDown(text)) return 'countdown';
    const [, banner] = (isWhole && this.wording?.banner.exec(text)) || [];
    if (banner && this.banners.has(banner)) this.repeated.add(banner);
    if (banner) return this.kindOf(banner);
    if (isWhole && this.isRepeating(text)) return 'startupLines';
    if (this.wording?.crash.test(line)) return 'crash';
    if (isWhole && !this.wording && FIRMWARE.test(text)) return 'firmware';
    return this.linuxSignOf(text, isWhole);
  }

  private linuxSignOf(text: string, isWhole: boolean): Sign | undefined {
    if (REBOOT.test(text)) return 'reboot';
    if (isWhole && HALT.test(text)) return 'halt';
    if (text.endsWith('login:')) return 'login';
    if (isWhole && text.includes('Kernel panic') && PANIC.test(text)) return 'panic';
    if (isWhole && STARTER_STOPPED.test(text)) return 'panic';
    if (!KERNEL_START.test(text)) return undefined;
    // The same banner comes again from dmesg, and when a console replays the log.
    const [, banner] = (isWhole && LINUX_BANNER.exec(text)) || [];
    return banner && banner !== (this.linuxBanner ??= banner) ? 'otherLinux' : 'kernelStart';
  }

  private countsDown(text: string): boolean {
    const { countdown, wording } = this;
    if (!wording || !countdown) return wording?.autoboot.test(text) ?? false;
    return wording.countdown.test(text) && withoutNumbers(text).startsWith(countdown.wording);
  }

  private kindOf(banner: string): Sign {
    if (this.banners.has(banner)) return 'ownBanner';
    return this.banners.size > 0 || this.isBootedByUs(banner) ? 'otherBanner' : 'banner';
  }

  /** A restart begins in the middle of whatever line was open, so its first line may be lost. */
  private isRepeating(text: string): boolean {
    const known = [...this.lines, ...this.banners].find((line) => text.endsWith(line));
    if (known === undefined) return false;
    const available =
      this.banners.size > 0 ? Math.max(2, this.lines.length) : this.lines.length - 1;
    const needed = Math.min(LINES_OF_A_RESTART, this.wording ? available : Infinity);
    this.repeated.add(known);
    // `preboot` may run any command, and we may run it again. Only a restart brings the banner too.
    const hasBanner = [...this.banners].some((banner) => this.repeated.has(banner));
    return this.repeated.size >= needed && (hasBanner || this.banners.size === 0);
  }
}
