// Remembers what the board printed as it started. A restart is the board printing that again.
import { KERNEL_STAMP } from '../../../console/escapes.ts';
import type { Event } from './states.ts';
import { AUTOBOOT, BANNER, COUNTDOWN, INTERRUPTED, KERNEL_STARTED } from './signs.ts';

const REMEMBERED_LINES = 8;
const TELLING_LINE_BYTES = 8;
/** A command such as `usb start` may repeat one or two by itself. */
const LINES_OF_A_RESTART = 3;

/** A countdown without its numbers, which change. */
function wordingOf(line: string): string {
  return line.replace(/[\d\s]/g, '');
}

export class Startup {
  private readonly banners = new Set<string>();
  private lines: string[] = [];
  private countdown?: { readonly line: string; readonly wording: string };
  private readonly repeated = new Set<string>();

  /** Whether the board is known to have started while we watched. */
  get wasSeen(): boolean {
    return this.banners.size > 0 || this.countdown !== undefined || this.repeated.size > 0;
  }

  /** The texts that a restart is sure to bring. */
  get signs(): string[] {
    return [...this.banners, this.countdown?.line ?? 'Hit any key to stop autoboot:'];
  }

  learnCountdown(line: string): void {
    const match = COUNTDOWN.exec(line);
    if (match)
      this.countdown = { line, wording: wordingOf(line.slice(0, match.index + match[0].length)) };
  }

  /** Takes each other whole line before the first prompt. */
  learnLine(line: string): void {
    const text = line.trim();
    const [, banner] = BANNER.exec(text) ?? [];
    if (banner) this.banners.add(banner);
    if (banner || KERNEL_STARTED.test(text)) {
      // What led up to a kernel's start will come again after our own boot command.
      this.lines = [];
    } else if (
      text.length >= TELLING_LINE_BYTES &&
      !KERNEL_STAMP.test(text) &&
      !INTERRUPTED.test(text)
    ) {
      this.lines = [...new Set([...this.lines, text])].slice(-REMEMBERED_LINES);
    }
  }

  /** Begins a new count of repeated lines. */
  forgetRepeats(): void {
    this.repeated.clear();
  }

  /** What a line after the first prompt says about a restart. */
  recognise(line: string, isWhole: boolean): Event | undefined {
    const text = line.trim();
    const { countdown } = this;
    const countsDown = countdown
      ? COUNTDOWN.test(text) && wordingOf(text).startsWith(countdown.wording)
      : AUTOBOOT.test(text);
    if (countsDown) return 'countdown';
    if (!isWhole) return undefined;
    const [, banner] = BANNER.exec(text) ?? [];
    if (banner && this.banners.size === 0) return 'banner';
    if (banner) return this.banners.has(banner) ? 'ownBanner' : 'otherBanner';
    return this.isRepeating(text) ? 'startupLines' : undefined;
  }

  /** A restart begins in the middle of whatever line was open, so its first line may be lost. */
  private isRepeating(text: string): boolean {
    const isEnd = (line: string): boolean => text.endsWith(line);
    const known = this.lines.find(isEnd) ?? [...this.banners].find(isEnd);
    if (known === undefined) return false;
    const available =
      this.banners.size > 0 ? Math.max(2, this.lines.length) : this.lines.length - 1;
    const needed = Math.min(LINES_OF_A_RESTART, available);
    return this.repeated.add(known).size >= needed;
  }
}
