// Passes our stdin to the target.
import { causeOf } from '../../text/failure.ts';
import type { Dialogue } from '../console/dialogue.ts';
import { warn } from '../ground/messages.ts';
import type { Goals } from './goals.ts';
import { Signal } from '../ground/signal.ts';
import { BREAK, KeyScanner, takeTerminal } from './terminal.ts';

export interface KeyboardTarget {
  readonly dialogue: Dialogue;
  readonly goals: Goals;
  readonly sendBreak?: () => Promise<void>;
}

export interface Keyboard {
  readonly ended: Promise<'ended'>;
  /** The user has typed the keys that leave. */
  readonly left: Promise<'left'>;
  /** Stops reading, and gives the terminal back as it was. */
  release(): void;
}

async function sendBreak(target: KeyboardTarget): Promise<void> {
  if (!target.sendBreak) return warn(`${BREAK}: this console cannot send a break`);
  await target.sendBreak().catch((error: unknown) => warn(`${BREAK}: ${causeOf(error)}`));
}

/** Keys are not traced, since a person may type a password. */
export function passKeyboard(target: KeyboardTarget, onKeys: (keys: string) => void): Keyboard {
  const { stdin } = process;
  const { dialogue, goals } = target;
  const { input, isMachine = false } = dialogue.console;
  const [ended, left] = [new Signal(), new Signal()];
  const restoreTerminal = stdin.readableEnded ? undefined : takeTerminal(goals, isMachine);
  const scanner = new KeyScanner();
  let isReleased = false;

  const pass = async (bytes: string): Promise<void> => {
    for (const { keys, command } of restoreTerminal ? scanner.scan(bytes) : [{ keys: bytes }]) {
      onKeys(keys);
      dialogue.sendUntraced(keys);
      if (command === 'leave') return left.raise();
      // The key after a break is a SysRq command, and must not overtake it.
      if (command === 'break') await sendBreak(target);
    }
    if (input.writableNeedDrain) input.once('drain', resume);
    else resume();
  };
  const resume = (): void => {
    if (!isReleased) stdin.resume();
  };
  const read = (chunk: Buffer): void => {
    stdin.pause();
    void pass(chunk.toString('latin1'));
  };
  const end = (): void => ended.raise();
  if (stdin.readableEnded) end();
  stdin.on('data', read).on('end', end).on('error', end).resume();
  return {
    ended: ended.raised.then(() => 'ended'),
    left: left.raised.then(() => 'left'),
    release(): void {
      isReleased = true;
      stdin.off('data', read).off('end', end).off('error', end).pause();
      input.off('drain', resume);
      restoreTerminal?.();
    },
  };
}
