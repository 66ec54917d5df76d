// The last phase: stay on the console until a goal is met, the user leaves, or it closes.
import { excerpt } from '../../text/printable.ts';
import type { Dialogue } from '../console/dialogue.ts';
import { untilQuiet } from '../console/quiet.ts';
import { ExitStatus } from '../ground/exit-status.ts';
import { warn } from '../ground/messages.ts';
import type { Goals } from './goals.ts';
import type { Guards } from './guards.ts';
import { passKeyboard } from './keyboard.ts';

/** For the console to act on the last input, when nothing else keeps us here. */
const LINGER_MS = 500;
/** For a bootloader to check an image, and then start or refuse it. */
const DECISION = { quietMs: 2000, limitMs: 30_000 };
const NEVER = new Promise<never>(() => {});

export interface Interaction {
  readonly dialogue: Dialogue;
  readonly goals: Goals;
  readonly guards: Guards;
  /** The target itself has confirmed a reset, so its console has been up for a while. */
  readonly wasReset: boolean;
  readonly sendBreak?: () => Promise<void>;
}

type Ending = 'passed' | 'answered' | 'closed' | 'left' | 'ended' | 'watched';

function describeAwaited({ exitOn }: Goals): string {
  return exitOn.map(({ source }) => `"${excerpt(source)}"`).join(' or ') || 'the --expect text';
}

async function linger({ dialogue, goals, guards, wasReset }: Interaction): Promise<void> {
  if (wasReset && !dialogue.hasTyped) return;
  const isDecided = (): boolean => !guards.bootWatch?.isUndecided;
  await guards.unlessTripped(
    Promise.all([
      // A hold keeps the console open.
      goals.isHeld ||
        untilQuiet(dialogue, { quietMs: LINGER_MS, limitMs: LINGER_MS, isEnough: () => false }),
      isDecided() || untilQuiet(dialogue, { ...DECISION, isEnough: isDecided }),
    ]),
  );
  const broken = dialogue.outputEnded.isRaised && (await dialogue.console.closed);
  if (broken) throw broken;
}

/** Waits for --exiton or the last --expect, within --exiton-timeout. */
function awaitText({ goals, guards }: Interaction, others: Promise<Ending>): Promise<Ending> {
  const passed = guards.passed.raised.then(() => 'passed' as const);
  const answered = guards.answeredLast.raised.then(() => 'answered' as const);
  return guards.during(describeAwaited(goals), Promise.race([passed, answered, others]));
}

/** With no text to await, the run lasts as long as stdin, or as long as --failon is to watch. */
async function stay(
  interaction: Interaction,
  others: Promise<Ending>,
  ended: Promise<Ending>,
): Promise<Ending> {
  const { dialogue, goals, guards } = interaction;
  const isGuarded = goals.failOn.length > 0 || goals.silenceSeconds !== undefined;
  const end =
    isGuarded && goals.timeoutSeconds !== undefined
      ? guards.timeUp.raised.then(() => 'watched' as const)
      : dialogue.console.isMachine
        ? NEVER
        : ended;
  const ending = await guards.unlessTripped(Promise.race([others, end]));
  if (ending === 'ended' && isGuarded && !goals.isHeld) {
    warn('nothing is being watched: stdin has ended; add --exiton, or --exiton-timeout=SECONDS');
  }
  return ending;
}

async function conclude(interaction: Interaction, ending: Ending): Promise<void> {
  const { dialogue, goals } = interaction;
  if (ending === 'answered') {
    const awaited = describeAwaited(goals);
    warn(`--send has ended the wait, although ${awaited} did not arrive; --sendcont would go on`);
    if (!goals.usesSystem) await linger(interaction);
  } else if (ending === 'ended') {
    await linger(interaction);
  } else if (ending === 'closed') {
    const failure = await (goals.exitOn.length > 0
      ? dialogue.closedBefore(`${describeAwaited(goals)} arrived`, ExitStatus.bootFailed)
      : dialogue.console.closed);
    if (failure) throw failure;
  }
}

export async function interact(interaction: Interaction): Promise<void> {
  const { dialogue, goals, guards } = interaction;
  if (!goals.interacts) return dialogue.hasTyped ? linger(interaction) : undefined;

  const awaitsText = goals.exitOn.length > 0;
  const keyboard =
    !goals.usesSystem && !goals.isHeld && (goals.isInteractive || !awaitsText)
      ? passKeyboard(interaction, (keys) => guards.judge.noteKeys(keys))
      : undefined;
  const closed = dialogue.outputEnded.raised.then(() => guards.judge.conclude());
  const others = Promise.race<Ending>([closed.then(() => 'closed'), keyboard?.left ?? NEVER]);
  let ending: Ending = 'answered';
  try {
    if (awaitsText || goals.rules.length > 0) ending = await awaitText(interaction, others);
    if (!awaitsText && ending === 'answered') {
      ending = await stay(interaction, others, keyboard?.ended ?? Promise.resolve('ended'));
    }
  } finally {
    keyboard?.release();
  }
  await conclude(interaction, ending);
}
