// The keys that bring a starting board to its prompt. They are pressed again and again: with a
// delay of 0 a key must already be waiting, and a board drops keys while it sets up its UART.
import { debug } from '../../../../text/debug.ts';
import type { Dialogue } from '../../../console/dialogue.ts';
import { namedKey } from './named-key.ts';
import { CONSOLE_ENTRY, INTERRUPTED } from './signs.ts';
import type { Action } from './states.ts';

export const CTRL_C = '\x03';
const ESCAPE = '\x1b';
/** Of all keys, this does the least at a prompt or in a menu, where a newline runs something. */
const SPACE = ' ';

/** A space may be on its way for this long before we try a newline too. */
const NEWLINE_AFTER_MS = 300;
/** A menu takes ESC for a key only if nothing follows it at once. */
const MENU_KEY_EVERY_MS = 500;

export class StopKeys {
  private readonly pressed = new Set<string>();
  private named?: string;
  private consoleEntry?: string;
  private heldUntil = 0;
  private lastPressAt = -Infinity;
  /** In the board's present state. */
  private presses = 0;
  private hasPressedNewline = false;

  constructor(
    private readonly dialogue: Dialogue,
    private readonly given: string | undefined,
  ) {}

  /** Some of the keys may have landed on the command line, and would spoil a command. */
  get hasLeftText(): boolean {
    return [...this.pressed].some((key) => /[^ \r\n\x03]/.test(key));
  }

  get hasLeftBlanks(): boolean {
    return this.pressed.has(SPACE);
  }

  readCountdown(line: string): void {
    this.named = namedKey(line);
  }

  /** Returns whether the line is a menu's entry for the prompt. */
  readMenuEntry(line: string): boolean {
    const [, key] = CONSOLE_ENTRY.exec(line) ?? [];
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

  /** Keeps the given key back for a while, unless U-Boot shows itself. */
  holdGivenKey(milliseconds: number): void {
    this.heldUntil = Date.now() + milliseconds;
  }

  noteNewState(): void {
    [this.presses, this.hasPressedNewline] = [0, false];
  }

  /** Returns whether a key was pressed. */
  act(action: Action, msInState: number): boolean {
    const key = this.keyFor(action, msInState);
    if (key === undefined) return false;
    // A word that stops autoboot is a kind of password.
    if (!this.pressed.has(key)) debug(`pressing: ${key.length > 1 ? 'the stop key' : `"${key}"`}`);
    this.pressed.add(key);
    this.presses++;
    this.lastPressAt = Date.now();
    this.dialogue.sendUntraced(key);
    return true;
  }

  private keyFor(action: Action, msInState: number): string | undefined {
    // At a prompt, an empty line repeats the last command. In a menu, it boots.
    const harmless = /^[\r\n]/.test(this.given ?? '') ? undefined : this.given;
    switch (action) {
      case 'probe':
        return CTRL_C;
      case 'pressGivenKey':
        return Date.now() < this.heldUntil ? undefined : harmless;
      case 'pressAnyKey':
        return this.given ?? SPACE;
      case 'pressAskedKey':
        return this.given ?? this.named ?? this.defaultKey(msInState);
      case 'leaveMenu':
        return this.menuKey(harmless ?? this.consoleEntry);
    }
  }

  /** A newline, once, unless a space is likely to have done the job. */
  private defaultKey(msInState: number): string | undefined {
    if (this.hasPressedNewline) return undefined;
    if (this.hasLeftBlanks && msInState < NEWLINE_AFTER_MS) return SPACE;
    this.hasPressedNewline = true;
    return '\n';
  }

  /** Menus differ in what leaves them, so each candidate gets its turn. */
  private menuKey(first: string | undefined): string | undefined {
    if (this.presses > 0 && Date.now() - this.lastPressAt < MENU_KEY_EVERY_MS) return undefined;
    const keys = first === undefined ? [ESCAPE, CTRL_C] : [first, first, ESCAPE, CTRL_C];
    return keys[this.presses % keys.length];
  }
}
