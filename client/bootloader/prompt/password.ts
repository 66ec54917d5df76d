// Types the bootloader's password. A hashed one must be the first thing that the board reads.
import { toBytes } from '../../../text/bytes.ts';
import { debug } from '../../../text/debug.ts';
import type { BoardConsole } from '../../console/console.ts';

export const PASSWORD_SOURCES = '--uboot-password or NOVABOOT_UBOOT_PASSWORD';
export const PASSWORD_WORD = /pass ?(word|wd|phrase)/i;
/** Some boards echo each key as a star. */
export const PASSWORD_PROMPT = new RegExp(`(${PASSWORD_WORD.source})[^:]*[:>][ *]*$`, 'i');

/** U-Boot reads 100 keys a second there, and a UART keeps few of the rest. */
const PIECE = { bytes: 4, everyMs: 45 };
/** A countdown that any key stops shows its prompt by then, and does not get the rest. */
const AFTER_FIRST_KEY_MS = 150;
/** Keys that stopped the countdown may spoil the first. Some boards lock after a third. */
const MAX_TRIES = 2;
const LAST_ECHO = { quietMs: 150, limitMs: 2000 };

export class PasswordTypist {
  tries = 0;
  private rest = '';
  private nextAt = 0;
  private readonly password: string;

  constructor(
    private readonly console: BoardConsole,
    password: string,
  ) {
    this.password = toBytes(password);
  }

  get hasTriesLeft(): boolean {
    return this.tries < MAX_TRIES;
  }

  get isTyping(): boolean {
    return this.rest !== '';
  }

  begin(): void {
    debug('typing the password');
    this.tries++;
    this.conceal(this.password);
    this.rest = `${this.password}\r`;
    this.type(1, AFTER_FIRST_KEY_MS);
  }

  /** Call it now and then, for as long as the board wants the password. */
  goOn(): void {
    if (this.isTyping && performance.now() >= this.nextAt) this.type(PIECE.bytes, PIECE.everyMs);
  }

  /** At the prompt. From now on, a command's echo must be readable, whatever words it has. */
  async finish(): Promise<void> {
    const { console, password, rest } = this;
    this.conceal(password.slice(0, password.length + 1 - rest.length));
    await console.stream.roundTrip?.();
    await console.untilQuiet(LAST_ECHO.quietMs, LAST_ECHO.limitMs);
    console.conceal([]);
  }

  /** A countdown that wanted no password takes the first key, and the prompt echoes the others. */
  private conceal(typed: string): void {
    const afterFirst = typed.length > PIECE.bytes ? [typed.slice(1)] : [];
    this.console.conceal([this.password, ...afterFirst]);
  }

  private type(bytes: number, pauseMs: number): void {
    this.console.sendUntraced(this.rest.slice(0, bytes));
    this.rest = this.rest.slice(bytes);
    this.nextAt = performance.now() + pauseMs;
  }
}
