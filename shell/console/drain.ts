// A console server or a serial adapter may keep what the board printed while nobody read, and give
// it to whoever connects next. So we connect first, and throw that away.
import { within } from '../../process/deadline.ts';
import { describeExit, type Exit } from '../../process/exit.ts';
import { newFamily, untilAtRest } from '../../process/family.ts';
import { startPtySubprocess } from '../../process/pty-subprocess.ts';
import { ask } from '../../process/tool.ts';
import { Failure } from '../../text/failure.ts';
import { configuredScript, type ShellConfig } from '../account/config.ts';
import { asLabStep } from '../power/lab-fault.ts';
import { noteFamily } from '../queue/leftovers.ts';
import type { Turn } from '../queue/turn.ts';

/** A console_cmd that neither prints nor comes to rest is taken for started after this long. */
const START_MS = 10_000;
/** One that then neither prints nor fails is taken for connected to a silent board. */
const CONNECT_MS = 5000;
/** For it to pass on what was kept. */
const DRAIN_MS = 1000;
const SECOND_TRY_SECONDS = 2;

interface Drain {
  /** It has printed, and has not failed. */
  readonly isProven: boolean;
  /** Only from before `then`, which may take the port away with the board's power. */
  readonly failure?: Exit;
}

/** Runs console_cmd for nobody, waits `connectMs` for output, and keeps it running during `then`. */
export async function drainConsole(
  config: ShellConfig,
  { presence }: Turn,
  connectMs: number,
  then?: () => Promise<void>,
): Promise<Drain> {
  if (config.commands.console_cmd.trim() === '') {
    await then?.();
    return { isProven: true };
  }
  const family = newFamily();
  const note = await noteFamily(family);
  const command = configuredScript('run', 'console_cmd');
  // A complaint must not pass for the board's output.
  const env = { ...config.env, NB_NO_STDERR: '1' };
  const subprocess = await startPtySubprocess(command, { env, family, isRaw: true });
  const giveUpAt = performance.now() + START_MS;
  let hasPrinted = false;
  let failure: Exit | undefined;
  subprocess.output.on('data', () => (hasPrinted = true));
  const printed = new Promise((resolve) => subprocess.output.once('data', resolve));
  const exited = subprocess.exit.then((exit) => (failure = exit.status === 0 ? undefined : exit));
  const over = Promise.race([exited, presence.ended]);
  const givesUp = (): boolean =>
    hasPrinted || presence.signal.aborted || performance.now() > giveUpAt;
  try {
    note.update(subprocess.family);
    await untilAtRest(subprocess.family, givesUp);
    await within(connectMs, Promise.race([printed, over]));
    await within(DRAIN_MS, over);
    presence.signal.throwIfAborted();
    const before = { hasPrinted, failure };
    await then?.();
    // Output that has only just begun gets its time too.
    if (hasPrinted && !before.hasPrinted) await within(DRAIN_MS, over);
    return {
      isProven: hasPrinted && !failure && !presence.signal.aborted,
      failure: before.failure,
    };
  } finally {
    await Promise.all([subprocess.end(), subprocess.exit]);
    note.remove();
  }
}

/** The last line that console_cmd writes to stderr when it is run once more, or ''. */
export async function complaintOfConsole(config: ShellConfig): Promise<string> {
  const command = configuredScript('run', 'console_cmd');
  const { errors } = await ask(command, config.env, SECOND_TRY_SECONDS);
  return errors.split('\n').at(-1) ?? '';
}

/**
 * A drain that the caller cannot go on without. It gets a second try, since the port may be busy
 * for a moment, or be back once `restart` has replaced a system that hung.
 */
export async function requireDrain(
  config: ShellConfig,
  turn: Turn,
  { restart, before }: { restart?: () => Promise<void>; before?: () => Promise<void> } = {},
): Promise<void> {
  const attempt = async (): Promise<Exit | undefined> => {
    await before?.();
    return (await drainConsole(config, turn, CONNECT_MS, restart)).failure;
  };
  const failure = (await attempt()) && (await attempt());
  if (!failure) return;
  await asLabStep(turn.caller, config, async () => {
    const complaint = await complaintOfConsole(config);
    throw new Failure(`console_cmd ${describeExit(failure)}${complaint && `: ${complaint}`}`);
  });
}
