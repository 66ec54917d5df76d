// Stays on the console until a goal is met, the user leaves, or it closes.
import type { Board } from '../board/board.ts';
import { type Keyboard, passKeyboard } from './keyboard.ts';

/** For the console to act on the last input, when nothing else keeps us here. */
const LINGER_MS = 500;
/** For a bootloader to check an image, and then start or refuse it. */
const DECISION = { quietMs: 2000, limitMs: 30_000 };

async function linger(board: Board): Promise<void> {
  const { connection, console, watch } = board.booted();
  // The target itself has confirmed the reset, so its console has been up for a while.
  if (connection.resetBy === 'target' && !console.hasTyped) return;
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
async function stay(board: Board, keyboard?: Keyboard): Promise<Keyboard['state'] | 'watched'> {
  const { console, watch } = board.booted();
  const { failOn, silenceSeconds, timeoutSeconds, isHeld } = board.job.goals;
  const isGuarded = failOn.length > 0 || silenceSeconds !== undefined;
  const isOver = (): Keyboard['state'] | 'watched' | false => {
    if (keyboard?.state === 'left') return 'left';
    if (isGuarded && timeoutSeconds !== undefined) return watch.limits.isTimeUp && 'watched';
    return !console.stream.isMachine && (keyboard ? keyboard.state : 'ended');
  };
  const ending = await watch.during(undefined, () => console.until(isOver));
  if (ending === 'watched') await board.confirmSilence();
  if (ending === 'ended' && isGuarded && !isHeld) {
    const advice = 'add --exiton, or --exiton-timeout=SECONDS';
    board.scope.io.warn(`nothing is being watched: stdin has ended; ${advice}`);
  }
  return ending;
}

export async function interact(board: Board): Promise<void> {
  const { console } = board.booted();
  const { goals } = board.job;
  const awaitsText = goals.exitOn.length > 0;
  let ending: string | undefined = console.hasTyped ? 'ended' : 'left';
  if (goals.interacts) {
    const passesKeys = !goals.isHeld && (goals.isInteractive || !awaitsText);
    const keyboard = passesKeys ? passKeyboard(board) : undefined;
    const hasLeft = (): 'left' | undefined => (keyboard?.state === 'left' ? 'left' : undefined);
    try {
      ending = awaitsText || goals.rules.length > 0 ? await board.awaitText(hasLeft) : 'answered';
      if (!awaitsText && ending === 'answered') ending = await stay(board, keyboard);
    } finally {
      keyboard?.release();
    }
  }
  if (ending === 'passed' || ending === 'left' || ending === 'watched') return;
  if (ending) await linger(board);
  const broken = console.hasEnded && (await console.stream.closed);
  if (broken) throw broken;
}
