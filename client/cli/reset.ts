// The reset phase: --reset-cmd and --reset-send take the place of the target's own way.
import { toBytes } from '../../text/bytes.ts';
import { phase } from '../../text/debug.ts';
import type { Dialogue } from '../console/dialogue.ts';
import { ExitStatus } from '../ground/exit-status.ts';
import type { Target } from '../target/target.ts';
import { runTool } from '../ground/tools.ts';
import type { Settings } from '../options/settings.ts';

export interface ResetMethod {
  readonly by: 'command' | 'typing' | 'target';
  start(): Promise<unknown>;
}

export interface ResetMeans {
  readonly target?: Target;
  readonly dialogue?: Dialogue;
  /** The descriptor for what a reset command prints. */
  readonly output: number;
}

/** Undefined if there is to be no reset, or nothing can make one. */
export function chooseReset({ options }: Settings, means: ResetMeans): ResetMethod | undefined {
  const { 'reset-cmd': command, 'reset-send': text } = options;
  const { target, dialogue, output } = means;
  const method = (by: ResetMethod['by'], work: () => unknown): ResetMethod => ({
    by,
    start: () => phase('reset', work),
  });
  if (options.reset === false) return undefined;
  if (command !== undefined) {
    const how = { label: '--reset-cmd', failureStatus: ExitStatus.labFault };
    return method('command', () =>
      runTool(['/bin/sh', '-c', command], { ...how, stdio: ['ignore', output, 2] }),
    );
  }
  if (text !== undefined && dialogue) {
    return method('typing', () => dialogue.send(toBytes(text.replaceAll('\\n', '\n'))));
  }
  return target?.reset && method('target', target.reset);
}
