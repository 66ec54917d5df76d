// Passes our stdin to the board.
import { causeOf } from '../../text/failure.ts';
import type { Board } from '../board/board.ts';
import { SHELL_END_LINE } from '../build/guest/guest.ts';
import { BREAK, KeyScanner, takeTerminal } from './terminal.ts';

export interface Keyboard {
  /** Set once stdin has ended, or the user has typed the keys that leave, or that boot again. */
  state?: 'ended' | 'left' | 'again';
  /** Stops reading, and gives the terminal back as it was. */
  release(): void;
}

async function sendBreak({ connection, scope: { io } }: Board): Promise<void> {
  const target = connection?.target;
  if (!target?.sendBreak) return io.warn(`${BREAK}: this console cannot send a break`);
  await target.sendBreak().catch((error: unknown) => io.warn(`${BREAK}: ${causeOf(error)}`));
}

/** A serial line carries no size. Ctrl-U first removes the two tildes from the board's prompt. */
function typeSize({ connection, scope: { io } }: Board): void {
  const { rows, columns } = io.stdout.isTTY ? io.stdout : io.stderr;
  if (!rows || !columns) return io.warn('~~s: this terminal does not know its size');
  connection?.console?.send(`\x15stty rows ${rows} cols ${columns}\n`);
}

/** Keys are not traced, since a person may type a password. */
export function passKeyboard(board: Board): Keyboard {
  const { console, watch } = board.system;
  const { stdin } = board.scope.io.streams;
  const { input, isMachine = false } = console.stream;
  const restoreTerminal = stdin?.readableEnded
    ? undefined
    : takeTerminal(board.scope, board.task.goals, isMachine);
  const scanner = new KeyScanner();
  let isReleased = false;

  const finish = (state: Keyboard['state']): void => {
    keyboard.state ??= state;
    console.wake();
  };
  const pass = async (bytes: string): Promise<void> => {
    for (const { keys, command } of restoreTerminal ? scanner.scan(bytes) : [{ keys: bytes }]) {
      watch.patterns?.noteKeys(keys);
      console.sendUntraced(keys);
      if (command === 'leave') return finish('left');
      if (command === 'boot') return finish('again');
      if (command === 'size') typeSize(board);
      // The key after a break is a SysRq command, and must not overtake it.
      if (command === 'break') await sendBreak(board);
    }
    if (input.writableNeedDrain) input.once('drain', resume);
    else resume();
  };
  const resume = (): void => {
    if (!isReleased) stdin?.resume();
  };
  const read = (chunk: Buffer): void => {
    stdin?.pause();
    void pass(chunk.toString('latin1'));
  };
  const end = (): void => finish('ended');
  const stopListening = console.reader.listen('line', ({ text }) => {
    if (isMachine && text.trim() === SHELL_END_LINE) finish('left');
  });
  const keyboard: Keyboard = {
    release(): void {
      isReleased = true;
      stopListening();
      stdin?.off('data', read).off('end', end).off('error', end).pause();
      input.off('drain', resume);
      restoreTerminal?.();
    },
  };
  if (!stdin || stdin.readableEnded) end();
  stdin?.on('data', read).on('end', end).on('error', end).resume();
  return keyboard;
}
