// A person at a terminal: their keys go to the board, except the few that speak to us.
import type { Goals } from '../task/goals.ts';
import type { Queueing } from '../task/source.ts';
import type { Io } from '../runtime/io.ts';
import type { Scope } from '../runtime/scope.ts';
import { isInBackground, KEY_BY_KEY, RAW, setTerminalModes } from './raw-terminal.ts';

const LEAVE = '~~.';
export const BREAK = '~~b';
const COMMANDS: Readonly<Record<string, Keystrokes['command']>> = {
  [LEAVE]: 'leave',
  [BREAK]: 'break',
  '~~r': 'boot',
  '~~s': 'size',
};

export interface Keystrokes {
  /** For the board. */
  readonly keys: string;
  /** What the user asked of us after those keys. */
  readonly command?: 'leave' | 'break' | 'boot' | 'size';
}

/** A `~` goes to the board at once, since holding it back would hide it from whoever types a path. */
export class KeyScanner {
  private tildes = 0;
  private isAtLineStart = true;

  /** At the start of a line, an ssh in front of us passes on only one of two tildes. */
  constructor(private readonly isBehindSsh: boolean = process.env.SSH_CONNECTION !== undefined) {}

  scan(bytes: string): Keystrokes[] {
    const strokes: Keystrokes[] = [];
    let keys = '';
    for (const key of bytes) {
      const command = this.tildes >= 2 ? COMMANDS[`~~${key}`] : undefined;
      const typed = this.isBehindSsh && this.isAtLineStart ? 2 : 1;
      this.tildes = key === '~' ? this.tildes + typed : 0;
      this.isAtLineStart = key === '\r' || key === '\n';
      if (command) {
        strokes.push({ keys, command });
        keys = '';
      } else {
        keys += key;
      }
    }
    return [...strokes, { keys }];
  }
}

const toldHowToLeave = new WeakSet<Io>();

/** Returns a function that undoes it, which also runs when the scope closes. */
function enterModes(scope: Scope, modes: readonly string[], undoMore: () => void): () => void {
  let restoreModes: (() => void) | undefined = setTerminalModes(modes);
  const restore = (): void => {
    if (!restoreModes) return;
    restoreModes();
    restoreModes = undefined;
    undoMore();
  };
  scope.defer(restore);
  scope.io.isRaw = modes === RAW;
  if (!toldHowToLeave.has(scope.io)) scope.io.say(`type ${LEAVE} to leave`);
  toldHowToLeave.add(scope.io);
  return restore;
}

function wantsRawTerminal(io: Io, goals: Goals, isMachine: boolean): boolean {
  if (!goals.interacts || goals.usesSystem || goals.isHeld || !io.isStdinTerminal) return false;
  if (goals.isInteractive) return true;
  return goals.exitOn.length === 0 && (isMachine || io.stdout.isTTY === true) && !isInBackground();
}

/** Makes the terminal raw if a person is at it. Returns a function that undoes that. */
export function takeTerminal(
  scope: Scope,
  goals: Goals,
  isMachine: boolean,
): (() => void) | undefined {
  if (!wantsRawTerminal(scope.io, goals, isMachine)) return undefined;
  return enterModes(scope, RAW, () => (scope.io.isRaw = false));
}

/** Lets the keys that leave the console leave a queue too, as Ctrl-C does. */
export class QueueKeys implements Queueing {
  private restore?: () => void;

  constructor(
    private readonly scope: Scope,
    private readonly goals: Goals,
  ) {}

  offer(): void {
    const { scope } = this;
    if (this.restore || !wantsRawTerminal(scope.io, this.goals, false)) return;
    const { stdin } = scope.io.streams;
    const scanner = new KeyScanner();
    const read = (chunk: Buffer): void => {
      const strokes = scanner.scan(chunk.toString('latin1'));
      if (strokes.some(({ command }) => command === 'leave')) process.kill(process.pid, 'SIGINT');
    };
    this.restore = enterModes(scope, KEY_BY_KEY, () => stdin?.off('data', read).pause());
    stdin?.on('data', read).resume();
  }

  withdraw(): void {
    this.restore?.();
    this.restore = undefined;
  }
}
