// Stays on the console until a goal is met, the user leaves, or it closes.
import type { Board } from '../board/board.ts';
import type { Watch } from '../board/watch.ts';
import type { BoardConsole } from '../console/console.ts';
import { type Keyboard, passKeyboard } from './keyboard.ts';

/** For the console to act on the last input, when nothing else keeps us here. */
const LINGER_MS = 500;
/** For a bootloader to check an image, and then start or refuse it. */
const DECISION = { quietMs: 2000, limitMs: 30_000 };

async function linger(board: Board, console: BoardConsole, watch: Watch): Promise<void> {
  // The target itself has confirmed the reset, so its console has been up for a while.
  if (board.resetBy === 'target' && !console.hasTyped) return;
  const isDecided = (): boolean => !watch.isLaunching;
  await watch.during(undefined, () =>
    Promise.all([
      // A hold keeps the console open.
      board.job.goals.isHeld || console.until(() => false, LINGER_MS),
      console.untilQuiet(DECISION.quietMs, DECISION.limitMs, isDecided),
    ]),
  );
}

/** With no text to await, the run lasts as long as stdin, or as long as --failon is to watch. */
async function stay(
  board: Board,
  console: BoardConsole,
  watch: Watch,
  keyboard?: Keyboard,
): Promise<Keyboard['state'] | 'watched'> {
  const { failOn, silenceSeconds, timeoutSeconds, isHeld } = board.job.goals;
  const isGuarded = failOn.length > 0 || silenceSeconds !== undefined;
  const isOver = (): Keyboard['state'] | 'watched' | false => {
    if (keyboard?.state === 'left') return 'left';
    if (isGuarded && timeoutSeconds !== undefined) return watch.isTimeUp && 'watched';
    return !console.stream.isMachine && (keyboard ? keyboard.state : 'ended');
  };
  const ending = await watch.during(undefined, () => console.until(isOver));
  if (ending === 'ended' && isGuarded && !isHeld) {
    const advice = 'add --exiton, or --exiton-timeout=SECONDS';
    board.scope.io.warn(`nothing is being watched: stdin has ended; ${advice}`);
  }
  return ending;
}

export async function interact(board: Board, console: BoardConsole, watch: Watch): Promise<void> {
  const { goals } = board.job;
  const awaitsText = goals.exitOn.length > 0;
  let ending: string | undefined = console.hasTyped ? 'ended' : 'left';
  if (goals.interacts) {
    const passesKeys = !goals.isHeld && (goals.isInteractive || !awaitsText);
    const keyboard = passesKeys ? passKeyboard(board, console) : undefined;
    const hasLeft = (): 'left' | undefined => (keyboard?.state === 'left' ? 'left' : undefined);
    try {
      ending = awaitsText || goals.rules.length > 0 ? await board.awaitText(hasLeft) : 'answered';
      if (!awaitsText && ending === 'answered')
        ending = await stay(board, console, watch, keyboard);
    } finally {
      keyboard?.release();
    }
  }
  if (ending === 'passed' || ending === 'left' || ending === 'watched') return;
  if (ending) await linger(board, console, watch);
  const broken = console.hasEnded && (await console.stream.closed);
  if (broken) throw broken;
}
