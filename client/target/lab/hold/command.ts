// The command of --hold, or the user's shell, on this machine.
import { basename } from 'node:path';
import { isatty } from 'node:tty';
import { exitOf } from '../../../../process/exit.ts';
import { spawn } from '../../../../process/spawn.ts';
import { onCleanup } from '../../../ground/cleanup.ts';
import { findTool } from '../../../ground/tools.ts';

const KEYBOARD_SIGNALS = ['SIGINT', 'SIGQUIT'] as const;

function userShell(): string {
  const shell = process.env.SHELL ?? '';
  return (!/^(|false|true|nologin)$/.test(basename(shell)) && findTool(shell)) || '/bin/sh';
}

/** A terminal sends these to the command too, which may be gdb and live on. Returns the undo. */
function ignoreKeyboardSignals(): () => void {
  const ignore = (): void => {};
  const undos = KEYBOARD_SIGNALS.map((signal) => {
    const listeners = process.listeners(signal);
    process.on(signal, ignore);
    for (const listener of listeners) process.off(signal, listener);
    return (): void => {
      for (const listener of listeners) process.on(signal, listener);
      process.off(signal, ignore);
    };
  });
  return () => undos.forEach((undo) => undo());
}

/** An empty command stands for the user's shell. Resolves to its exit status. */
export async function runHeldCommand(
  command: string,
  variables: NodeJS.ProcessEnv,
): Promise<number> {
  const [program, args] = command === '' ? [userShell(), []] : ['/bin/sh', ['-c', command]];
  const heedAgain = [0, 1, 2].some(isatty) ? ignoreKeyboardSignals() : undefined;
  const child = spawn(program, args, { env: { ...process.env, ...variables }, stdio: 'inherit' });
  // An interactive shell ignores TERM.
  onCleanup(() => child.kill(command === '' ? 'SIGHUP' : 'SIGTERM'));
  const { status } = await exitOf(child).finally(heedAgain);
  return status;
}
