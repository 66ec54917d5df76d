// Stays on the console until a goal is met, the user leaves, or it closes.
import type { Board } from '../board/board.ts';
import { refuseIdleGuard } from '../task/goals.ts';
import { type Keyboard, passKeyboard } from './keyboard.ts';

/** For the console to act on the last input, when nothing else keeps us here. */
const LINGER_MS = 500;
/** An input that ends sooner than this has kept us on the console for no watch at all. */
const SHORTEST_WATCH_MS = 1000;
/** For a bootloader to check an image, and then start or refuse it. */
const DECISION = { quietMs: 2000, limitMs: 30_000 };

function wishOf(keyboard: Keyboard | undefined): 'left' | 'again' | undefined {
  return keyboard?.state === 'ended' ? undefined : keyboard?.state;
}

async function linger(board: Board): Promise<void> {
  const { connection, console, watch } = board.system;
  // The target itself has confirmed the reset, so its console has been up for a while.
  if (connection.resetBy === 'target' && !console.hasTyped) return;
  const isDecided = (): boolean => !watch.isLaunching;
  await watch.waits.during(undefined, () =>
    Promise.all([
      // A hold keeps the console open.
      board.task.goals.isHeld || console.until(() => false, LINGER_MS),
      console.untilQuiet(DECISION.quietMs, DECISION.limitMs, isDecided),
    ]),
  );
}

/** With no text to await, the run lasts as long as stdin, or as long as --failon is to watch. */
async function stay(board: Board, keyboard?: Keyboard): Promise<Keyboard['state'] | 'watched'> {
  const { console, watch } = board.system;
  const { failOn, silenceSeconds, timeoutSeconds, isHeld, watchesForFailure } = board.task.goals;
  const began = performance.now();
  const isGuarded = failOn.length > 0 || silenceSeconds !== undefined;
  const isOver = (): Keyboard['state'] | 'watched' | false => {
    const wish = wishOf(keyboard);
    if (wish) return wish;
    if (isGuarded && timeoutSeconds !== undefined) return watch.waits.isTimeUp && 'watched';
    return (isHeld || !console.stream.isMachine) && (keyboard ? keyboard.state : 'ended');
  };
  const ending = await watch.waits.during(undefined, () => console.until(isOver));
  if (ending === 'watched') await board.system.confirmSilence();
  if (ending === 'ended' && isGuarded && !isHeld && performance.now() - began < SHORTEST_WATCH_MS)
    refuseIdleGuard(board.scope, board.task.requests);
  if (ending || !watchesForFailure) return ending;
  // A guest that switches itself off has run for as long as it can.
  if (!console.stream.isMachine)
    throw await console.closedBefore('the time of --exiton-timeout was up');
  board.task.record.meet('watch');
  return ending;
}

/** Resolves to whether the user has asked for another boot. */
export async function interact(board: Board): Promise<boolean> {
  const { console } = board.system;
  const { goals } = board.task;
  const awaitsText = goals.exitOn.length > 0;
  let ending: string | undefined = console.hasTyped ? 'ended' : 'left';
  if (goals.interacts) {
    const isAlone = goals.isHeld || board.task.requests.options.repeat !== undefined;
    const passesKeys = !isAlone && (goals.isInteractive || !awaitsText);
    const keyboard = passesKeys ? passKeyboard(board) : undefined;
    try {
      ending =
        awaitsText || goals.rules.length > 0
          ? await board.system.awaitText(() => wishOf(keyboard))
          : 'answered';
      if (!awaitsText && ending === 'answered') ending = await stay(board, keyboard);
    } finally {
      keyboard?.release();
    }
  }
  if (ending === 'again') return true;
  if (ending === 'passed' || ending === 'left' || ending === 'watched') return false;
  if (ending) await linger(board);
  const broken = console.hasEnded && (await console.stream.closed);
  if (broken) throw broken;
  return false;
}
