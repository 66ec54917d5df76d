// The ways to reset a board. --reset-cmd and --reset-send take the place of the target's own.
import { toBytes } from '../../text/bytes.ts';
import { phase } from '../../text/debug.ts';
import type { Reset } from '../bootloader/bootloader.ts';
import type { BoardConsole } from '../console/console.ts';
import { ExitStatus } from '../runtime/exit-status.ts';
import type { Screen } from '../runtime/io.ts';
import type { Scope } from '../runtime/scope.ts';
import { runTool } from '../runtime/tools.ts';
import type { Options } from '../options/table.ts';
import type { Target } from '../targets/target.ts';

export interface ResetMethod {
  /** `system`: a command in its shell has restarted it already. */
  readonly by: 'command' | 'typing' | 'target' | 'system';
  readonly start: () => unknown;
}

/** Undefined if nothing can reset the board. What a reset command prints goes to `screen`. */
export function chooseReset(
  scope: Scope,
  { 'reset-cmd': command, 'reset-send': text }: Options,
  { target, console, screen }: { target: Target; console?: BoardConsole; screen: Screen },
): ResetMethod | undefined {
  if (command !== undefined) {
    const output = scope.io.isQuiet ? undefined : screen.fd;
    const stdio = ['ignore', output ?? 'ignore', scope.io.stdio[2]] as const;
    const how = { label: '--reset-cmd', failureStatus: ExitStatus.labFault, stdio };
    return { by: 'command', start: () => runTool(scope, ['/bin/sh', '-c', command], how) };
  }
  if (text !== undefined && console)
    return { by: 'typing', start: () => console.send(toBytes(text.replaceAll('\\n', '\n'))) };
  return target.reset && { by: 'target', start: target.reset };
}

export function beginReset(method: ResetMethod, console: BoardConsole | undefined): Reset {
  console?.reader.noteReset();
  const resetting = phase('reset', method.start);
  return { done: console?.unlessBroken(resetting) ?? resetting, isTyped: method.by === 'typing' };
}
