// Passes our stdin to the board.
import { causeOf } from '../../text/failure.ts';
import type { Board } from '../board/board.ts';
import { SHELL_END_LINE, SHELL_READS_LINE } from '../build/guest/guest.ts';
import { withoutEscapes } from '../console/escapes.ts';
import { BREAK, KeyScanner, takeTerminal } from './terminal.ts';

/** That of a system whose own init has taken over from the starter. */
const PROMPT = /([#$>]|login:) $/;
/** The first only sends off a last line that has no end. */
const END_OF_INPUT = '\x04\x04';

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
  const { io } = board.scope;
  const { goals } = board.task;
  const { stdin } = io.streams;
  const { input, isMachine = false } = console.stream;
  const restoreTerminal = stdin?.readableEnded
    ? undefined
    : takeTerminal(board.scope, goals, isMachine);
  const scanner = new KeyScanner();
  let isReleased = false;
  // A kernel that boots drops some of what it is sent, and the rest would be another command.
  let isHeldBack = goals.isGuestShell && !io.isStdinTerminal && !io.isStdinEmpty;
  let takesEnd = false;
  let hasShellEnded = false;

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
  const end = (): void => {
    if (takesEnd) console.sendUntraced(END_OF_INPUT);
    finish('ended');
  };
  const open = (): void => {
    isHeldBack = false;
    if (!stdin || stdin.readableEnded) end();
    else stdin.on('data', read).on('end', end).on('error', end).resume();
  };
  const noteLine = (line: string): void => {
    if (line === SHELL_END_LINE) {
      hasShellEnded = true;
      // --failon watches for all of its time.
      if (takesEnd && goals.watchesForFailure) return;
      keyboard.state = 'left';
      console.wake();
    }
    if (line !== SHELL_READS_LINE || hasShellEnded) return;
    takesEnd = true;
    // After a restart, the new shell must hear of the input's end too.
    if (isHeldBack || keyboard.state === 'ended') open();
  };
  const { reader } = console;
  const notePause = (): void => {
    if (isHeldBack && PROMPT.test(withoutEscapes(reader.recentText))) open();
  };
  const stops = [
    reader.listen('line', ({ text, isWhole }) => isMachine && isWhole && noteLine(text.trim())),
    reader.listen('pause', notePause),
  ];
  const keyboard: Keyboard = {
    release(): void {
      isReleased = true;
      for (const stop of stops) stop();
      stdin?.off('data', read).off('end', end).off('error', end).pause();
      input.off('drain', resume);
      restoreTerminal?.();
    },
  };
  if (!isHeldBack) open();
  else if (reader.recentText.includes(SHELL_READS_LINE)) noteLine(SHELL_READS_LINE);
  else notePause();
  return keyboard;
}
