// Tells a new system's output from the old one's. Nothing says at which instant of reset_cmd the
// board resets, and a boot needs the output that follows that instant.
import { toBytes } from '../../text/bytes.ts';

/** What comes this early is the terminal program's banner, or was left in a buffer. */
const OPENING_MS = 300;
/** A printing system's last bytes may arrive this long after reset_cmd has ended. */
const IN_FLIGHT_MS = 200;
const KEPT_CHARACTERS = 1024;
const BOOTLOADER = /(U-Boot (SPL |TPL )?|barebox )20\d\d\.|Hit any key to stop autoboot/;
/** picocom's and tio's last words before the board's. */
const BANNER_END = /^Terminal ready|\] Connected/m;
const AWAITED_TEXT = /^--remote-expect(?:-silent)?(?:=|\r?\n)(.+)/gm;

export class OldOutput {
  /** All output from now on is the new system's. */
  isOver = false;
  private readonly openedAt = Date.now();
  private isInBanner = true;
  private isPrinting = false;
  private isResetting = false;
  private overAt = Infinity;
  /** The latest output, one character a byte. */
  private recent = '';
  /** Clients wait for these before they reset. They are the admin's words, and no secret. */
  private awaited: string[];

  constructor(targetConfig: string) {
    this.awaited = [...targetConfig.matchAll(AWAITED_TEXT)].map(([, text = '']) => toBytes(text));
  }

  /** Where a console_cmd that fails says why. */
  get lastLine(): string {
    return this.recent.trim().split('\n').at(-1) ?? '';
  }

  noteResetting(isResetting: boolean): void {
    if (isResetting !== this.isResetting) this.recent = '';
    this.isResetting = isResetting;
  }

  /** reset_cmd has succeeded. */
  noteReset(): void {
    this.noteResetting(true);
    this.overAt = Math.min(this.overAt, Date.now() + (this.isPrinting ? IN_FLIGHT_MS : 0));
    this.isOver ||= Date.now() >= this.overAt;
  }

  /** The part of the board's output that the user may see. */
  filter(chunk: Buffer): Buffer {
    if (this.isOver) return chunk;
    const text = this.recent + chunk.toString('latin1');
    this.recent = text.slice(-KEPT_CHARACTERS);
    if (!this.isResetting) {
      this.isPrinting ||= Date.now() - this.openedAt > OPENING_MS;
      const seen = this.awaited.filter((awaited) => text.includes(awaited));
      this.awaited = this.awaited.filter((awaited) => !seen.includes(awaited));
      // On a busy server the terminal program's banner comes late, and is still not the system's.
      if (seen.length > 0 || (this.isInBanner && BANNER_END.test(text)))
        this.isPrinting = this.isInBanner = false;
      return Buffer.from(seen.map((line) => `${line}\r\n`).join(''), 'latin1');
    }
    // U-Boot's countdown does not wait for reset_cmd to end.
    const start = text.search(BOOTLOADER);
    this.isOver = start >= 0;
    if (!this.isPrinting) return chunk;
    return Buffer.from(this.isOver ? text.slice(start) : '', 'latin1');
  }
}
