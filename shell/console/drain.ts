// A console server or a serial adapter may keep what the board printed while nobody read, and give
// it to whoever connects next. So we connect first, and throw that away.
import { within } from '../../process/deadline.ts';
import { newFamily, untilAtRest } from '../../process/family.ts';
import { startPtySubprocess } from '../../process/pty-subprocess.ts';
import { configuredScript, type ShellConfig } from '../account/config.ts';
import { noteFamily } from '../queue/leftovers.ts';
import type { Turn } from '../queue/turn.ts';

/** A console_cmd that neither prints nor comes to rest is taken for started after this long. */
const START_MS = 10_000;
/** From then on, for it to connect, and to pass on what was kept. */
const DRAIN_MS = 1000;

/**
 * Runs console_cmd for nobody, and keeps it running during `then`. It may fail, as where the port
 * goes with the board's power.
 */
export async function drainConsole(
  config: ShellConfig,
  { presence }: Turn,
  then?: () => Promise<void>,
): Promise<void> {
  if (config.commands.console_cmd.trim() === '') return then?.();
  const family = newFamily();
  const note = await noteFamily(family);
  const command = configuredScript('run', 'console_cmd');
  const subprocess = await startPtySubprocess(command, { env: config.env, family, isRaw: true });
  const giveUpAt = performance.now() + START_MS;
  let hasPrinted = false;
  subprocess.output.on('data', () => (hasPrinted = true));
  const givesUp = (): boolean =>
    hasPrinted || presence.signal.aborted || performance.now() > giveUpAt;
  try {
    note.update(subprocess.family);
    await untilAtRest(subprocess.family, givesUp);
    await within(DRAIN_MS, Promise.race([subprocess.exit, presence.ended]));
    presence.signal.throwIfAborted();
    await then?.();
  } finally {
    await Promise.all([subprocess.end(), subprocess.exit]);
    note.remove();
  }
}
