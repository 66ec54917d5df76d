// The keys that bring a starting board to its prompt. They are pressed again and again: with a
// delay of 0 a key must already be waiting, and a board drops keys while it sets up its UART.
import { debug } from '../../../text/debug.ts';
import type { BoardConsole } from '../../console/console.ts';
import { INTERRUPTED } from '../../console/signs.ts';
import type { Dialect } from './dialect.ts';
import { namedKey } from './named-key.ts';
import { PASSWORD_WORD } from './password.ts';

/** The user's own key, any key, the one that a countdown names, one that leaves a menu, or Ctrl-C. */
export type KeyChoice = 'given' | 'any' | 'asked' | 'menu' | 'probe';

export const CTRL_C = '\x03';
const ESCAPE = '\x1b';
/** Of all keys, this does the least at a prompt or in a menu, where a newline runs something. */
const SPACE = ' ';

/** A space may be on its way for this long before we try a newline too. */
const NEWLINE_AFTER_MS = 300;
/** A menu takes ESC for a key only if nothing follows it at once. */
const MENU_KEY_EVERY_MS = 500;

export class StopKeys {
  hasTypedPassword = false;
  private readonly pressed = new Set<string>();
  private named?: string;
  private consoleEntry?: string;
  private heldUntil = 0;
  private lastPressAt = -Infinity;
  /** In the board's present stage. */
  private presses = 0;
  private hasPressedNewline = false;

  constructor(
    private readonly console: BoardConsole,
    private readonly dialect: Dialect,
  ) {}

  /** Some of the keys may have landed on the command line, and would spoil a command. */
  get hasLeftText(): boolean {
    return this.hasTypedPassword || [...this.pressed].some((key) => /[^ \r\n\x03]/.test(key));
  }

  get hasLeftBlanks(): boolean {
    return this.pressed.has(SPACE);
  }

  /** Whether the countdown wants a key. If not, a password takes its place. */
  get isKeyAsked(): boolean {
    return (this.dialect.stopKey ?? this.named) !== undefined;
  }

  readCountdown(line: string): void {
    const isPasswords = this.dialect.password !== undefined && PASSWORD_WORD.test(line);
    this.named = isPasswords ? undefined : namedKey(line);
  }

  /** Returns whether the line is a menu's entry for the prompt. */
  readMenuEntry(line: string): boolean {
    const [, key] = this.dialect.consoleEntry?.exec(line) ?? [];
    this.consoleEntry = key ?? this.consoleEntry;
    return key !== undefined;
  }

  /** A line without the board's echo of our keys. */
  withoutEcho(line: string): string {
    const keys = [...this.pressed].join('') + ' \x07';
    const text = line.split(INTERRUPTED).join('').replaceAll('^[', '');
    let end = text.length;
    while (end > 0 && keys.includes(text.charAt(end - 1))) end--;
    return text.slice(0, end);
  }

  /** Keeps the given key back for a while, unless the bootloader shows itself. */
  holdGivenKey(milliseconds: number): void {
    this.heldUntil = performance.now() + milliseconds;
  }

  noteNewStage(): void {
    this.presses = 0;
    this.hasPressedNewline = false;
  }

  /** Returns whether a key was pressed. */
  press(choice: KeyChoice, msInStage: number): boolean {
    const key = this.keyFor(choice, msInStage);
    if (key === undefined) return false;
    // A word that stops autoboot is a kind of password.
    if (!this.pressed.has(key)) debug(`pressing: ${key.length > 1 ? 'the stop key' : `"${key}"`}`);
    this.pressed.add(key);
    this.presses++;
    this.lastPressAt = performance.now();
    this.console.sendUntraced(key);
    return true;
  }

  private keyFor(choice: KeyChoice, msInStage: number): string | undefined {
    const given = this.dialect.stopKey;
    // Each key but the one that the countdown wants would become part of the password.
    if (this.dialect.password !== undefined && choice !== 'probe' && choice !== 'menu')
      return choice === 'asked' && this.presses === 0
        ? (given ?? (this.named || SPACE))
        : undefined;
    // At a prompt, an empty line repeats the last command. In a menu, it boots.
    const harmless = /^[\r\n]/.test(given ?? '') ? undefined : given;
    switch (choice) {
      case 'probe':
        return CTRL_C;
      case 'given':
        return performance.now() < this.heldUntil ? undefined : harmless;
      case 'any':
        return given ?? SPACE;
      case 'asked':
        return given ?? (this.named || this.defaultKey(msInStage));
      case 'menu':
        return this.menuKey(harmless ?? this.consoleEntry);
    }
  }

  /** A newline, once, unless a space is likely to have done the job. */
  private defaultKey(msInStage: number): string | undefined {
    if (this.hasPressedNewline) return undefined;
    if (this.hasLeftBlanks && msInStage < NEWLINE_AFTER_MS) return SPACE;
    this.hasPressedNewline = true;
    return '\n';
  }

  /** Menus differ in what leaves them, so each candidate gets its turn. */
  private menuKey(first: string | undefined): string | undefined {
    if (this.presses > 0 && performance.now() - this.lastPressAt < MENU_KEY_EVERY_MS)
      return undefined;
    const keys = first === undefined ? [ESCAPE, CTRL_C] : [first, first, ESCAPE, CTRL_C];
    return keys[this.presses % keys.length];
  }
}
