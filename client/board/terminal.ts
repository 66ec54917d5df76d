// A person at a terminal: their keys go to the board, except the few that speak to us.
import { isatty } from 'node:tty';
import { onCleanup } from '../ground/cleanup.ts';
import {
  isInBackground,
  KEY_BY_KEY,
  RAW,
  setTerminalModes,
} from '../console/raw-terminal.ts';
import { noteRawTerminal, say } from '../ground/messages.ts';
import type { Goals } from './goals.ts';

const LEAVE = '~~.';
export const BREAK = '~~b';

export interface Keystrokes {
  /** For the board. */
  readonly keys: string;
  /** What the user asked of us after those keys. */
  readonly command?: 'leave' | 'break';
}

/** A `~` goes to the board at once, since holding it back would hide it from whoever types a path. */
export class KeyScanner {
  private tildes = 0;

  scan(bytes: string): Keystrokes[] {
    const strokes: Keystrokes[] = [];
    let keys = '';
    for (const key of bytes) {
      const typed = this.tildes >= 2 ? `~~${key}` : key;
      this.tildes = key === '~' ? this.tildes + 1 : 0;
      if (typed === LEAVE || typed === BREAK) {
        strokes.push({ keys, command: typed === LEAVE ? 'leave' : 'break' });
        keys = '';
      } else {
        keys += key;
      }
    }
    return [...strokes, { keys }];
  }
}

let hasSaidHowToLeave = false;
let stopWatchingForLeave: (() => void) | undefined;

/** Returns a function that undoes it, which also runs however the program ends. */
function enterModes(modes: readonly string[], undoMore: () => void): () => void {
  let restoreModes: (() => void) | undefined = setTerminalModes(modes);
  const restore = (): void => {
    if (!restoreModes) return;
    restoreModes();
    restoreModes = undefined;
    undoMore();
  };
  onCleanup(restore);
  return restore;
}

function sayHowToLeave(): void {
  if (!hasSaidHowToLeave) say(`type ${LEAVE} to leave`);
  hasSaidHowToLeave = true;
}

function wantsRawTerminal(goals: Goals, isMachine: boolean): boolean {
  if (!goals.interacts || goals.usesSystem || goals.isHeld || !isatty(0)) return false;
  if (goals.isInteractive) return true;
  return goals.exitOn.length === 0 && (isMachine || isatty(1)) && !isInBackground();
}

/** Makes the terminal raw if a person is at it. Returns a function that undoes that. */
export function takeTerminal(goals: Goals, isMachine: boolean): (() => void) | undefined {
  withdrawLeaving();
  if (!wantsRawTerminal(goals, isMachine)) return undefined;
  const restore = enterModes(RAW, () => noteRawTerminal(false));
  noteRawTerminal(true);
  sayHowToLeave();
  return restore;
}

/**
 * Lets the keys that leave the console leave a queue too, as Ctrl-C does. This reads the terminal
 * until the console takes it, so call it only when ssh has no more questions to ask there.
 */
export function offerLeaving(goals: Goals): void {
  if (stopWatchingForLeave || !wantsRawTerminal(goals, false)) return;
  const scanner = new KeyScanner();
  const read = (chunk: Buffer): void => {
    const leaves = scanner
      .scan(chunk.toString('latin1'))
      .some(({ command }) => command === 'leave');
    if (leaves) process.kill(process.pid, 'SIGINT');
  };
  stopWatchingForLeave = enterModes(KEY_BY_KEY, () => {
    process.stdin.off('data', read).pause();
    stopWatchingForLeave = undefined;
  });
  process.stdin.on('data', read).resume();
  sayHowToLeave();
}

/** Gives the terminal back, for the console or for ssh's next question. */
export function withdrawLeaving(): void {
  stopWatchingForLeave?.();
}
