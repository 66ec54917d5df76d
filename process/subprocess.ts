// A subprocess is a command that cannot outlive us, however it forks and however we end.
import type { ChildProcess, SpawnOptions } from 'node:child_process';
import { spawn } from './spawn.ts';
import { type Exit, exitOf } from './exit.ts';
import { endFamily, type Family, formatFamily, newFamily } from './family.ts';
import { ownProgram } from './installation.ts';
import { runIfWeDie } from './watchdog.ts';

export interface Subprocess {
  readonly child: ChildProcess;
  readonly family: Family;
  /** The exit of the command itself. Rejects if it could not start. */
  readonly exit: Promise<Exit>;
  /** Ends the command and all that it started. May be called again. */
  end(): Promise<void>;
}

export interface SubprocessOptions extends SpawnOptions {
  /** A newFamily() that the caller has recorded already, in case it dies as the command starts. */
  readonly family?: Family;
}

/** The command gets a session of its own, unless `detached` is false. */
export function startSubprocess(
  command: readonly string[],
  options: SubprocessOptions = {},
): Subprocess {
  const [program = '', ...args] = command;
  const unborn = options.family ?? newFamily();
  const env = { ...(options.env ?? process.env), [unborn.mark]: '1' };
  const child = spawn(program, args, { detached: true, ...options, env });
  const family = { ...unborn, session: child.pid };
  const dismissWatchdog = runIfWeDie([...ownProgram('sweep'), formatFamily(family)]);
  let ending: Promise<void> | undefined;
  const end = (): Promise<void> => (ending ??= endFamily(family).then(dismissWatchdog));
  return { child, family, exit: exitOf(child), end };
}
