// What the user wants from the console. It is read before anything is built or queued for, so
// that a mistake in it costs nobody's time.
import { isatty } from 'node:tty';
import { LogFile } from '../console/log-file.ts';
import type { Pattern, Rule } from '../console/rule.ts';
import { usageError } from '../ground/exit-status.ts';
import type { GoalsRequest, UserPattern } from '../options/requests/goals.ts';
import type { BootPlan } from '../script/plan.ts';
import type { Expectations } from '../bootloader/boot-watch.ts';
import { compilePattern, readRules } from './rules.ts';

export interface Awaited {
  readonly pattern: Pattern;
  /** As the user wrote it. */
  readonly source: string;
}

export interface Goals {
  readonly exitOn: readonly Awaited[];
  readonly failOn: readonly Awaited[];
  readonly rules: readonly Rule[];
  readonly timeoutSeconds?: number;
  readonly silenceSeconds?: number;
  readonly allowsReboot: boolean;
  /** We stay on the console after the boot. */
  readonly interacts: boolean;
  readonly isInteractive: boolean;
  /** Commands or file transfers follow the boot. */
  readonly usesSystem: boolean;
  /** A command follows on this machine, and stdin and stdout are for it. */
  readonly isHeld: boolean;
  readonly log?: LogFile;
  /** A given option, such as --exiton, that cannot work without a console. */
  readonly optionNeedingConsole?: string;
}

function awaited(patterns: readonly UserPattern[]): Awaited[] {
  return patterns.map((given) => ({ source: given.source, pattern: compilePattern(given) }));
}

export async function readGoals(request: GoalsRequest, plans: readonly BootPlan[]): Promise<Goals> {
  const { boots, isInteractive, isHeld, log, optionUsingSystem } = request;
  const usesSystem = optionUsingSystem !== undefined;
  const interacts =
    usesSystem || (request.interacts ?? plans.every((plan) => plan.variables.INTERACTION !== '0'));
  if (isInteractive && interacts && boots && !usesSystem && !isHeld && !isatty(0)) {
    throw usageError('--interactive needs a terminal on stdin; over SSH, use ssh -t');
  }
  const fromScripts = plans.flatMap((plan) => plan.exitOn);
  return {
    exitOn: awaited([
      ...request.exitOn,
      ...fromScripts.map((source) => ({ source, isRegex: false })),
    ]),
    failOn: awaited(request.failOn),
    rules: await readRules(request.answers),
    timeoutSeconds: request.timeoutSeconds,
    silenceSeconds: request.silenceSeconds,
    allowsReboot: request.allowsReboot,
    interacts,
    isInteractive,
    usesSystem,
    isHeld,
    log: boots && log ? new LogFile(log.path, log.hasTimestamps) : undefined,
    optionNeedingConsole:
      optionUsingSystem ?? (interacts ? request.optionReadingConsole : undefined),
  };
}

export function expectationsOf(goals: Goals): Expectations {
  const watches = goals.failOn.length > 0 && goals.timeoutSeconds !== undefined;
  return {
    needsKernel: goals.exitOn.length > 0 || goals.usesSystem || goals.isHeld || watches,
    allowsReboot: goals.allowsReboot,
    patterns: [...goals.exitOn, ...goals.rules].map(({ pattern }) => pattern),
  };
}
