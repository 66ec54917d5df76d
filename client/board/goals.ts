// What the user wants from the console. It is read before anything is built or queued for, so
// that a mistake in it costs nobody's time.
import { excerpt } from '../../text/printable.ts';
import { LogFile } from '../console/log-file.ts';
import { usageError } from '../runtime/exit-status.ts';
import type { Screen } from '../runtime/io.ts';
import type { Scope } from '../runtime/scope.ts';
import type { Settings } from '../options/settings.ts';
import type { OptionName } from '../options/table.ts';
import type { BootPlan } from '../script/plan.ts';
import {
  compilePatterns,
  readRules,
  type UserPattern,
  type UserPatterns,
} from './patterns/rules.ts';

const USES_SYSTEM = ['run', 'put', 'get', 'reboot', 'reboot-installed'] as const;
const READS_CONSOLE = [
  'exiton',
  'exiton-re',
  'failon',
  'failon-re',
  'silence-timeout',
  'log',
] as const;

export interface Goals extends UserPatterns {
  readonly timeoutSeconds?: number;
  readonly silenceSeconds?: number;
  readonly allowsReboot: boolean;
  readonly isStrict: boolean;
  readonly ignoredFaults: readonly UserPattern[];
  readonly retries: number;
  /** We stay on the console after the boot. */
  readonly interacts: boolean;
  readonly isInteractive: boolean;
  /** Commands or file transfers follow the boot. */
  readonly usesSystem: boolean;
  /** A command follows on this machine, and stdin and stdout are for it. */
  readonly isHeld: boolean;
  /** A status of 0 will tell the caller that the kernel ran. */
  readonly needsKernel: boolean;
  /** Where the console shows. */
  readonly screen: Screen;
  readonly log?: LogFile;
  /** A given option, such as exiton, that cannot work without a console. */
  readonly optionNeedingConsole?: OptionName;
}

export async function readGoals(
  scope: Scope,
  settings: Settings,
  plans: readonly BootPlan[],
  isForLibrary: boolean,
): Promise<Goals> {
  const { io } = scope;
  const { options } = settings;
  const { interactive: isInteractive = false, log, 'gen-only': bootsNothing } = options;
  const firstGiven = (names: readonly OptionName[]): OptionName | undefined =>
    names.find((name) => options[name] !== undefined);
  const usesSystem = isForLibrary || firstGiven(USES_SYSTEM) !== undefined;
  const isHeld = options.hold !== undefined;
  const interacts =
    usesSystem ||
    (options.interaction ?? plans.every((plan) => plan.variables.INTERACTION !== '0'));
  const passesKeys = interacts && !bootsNothing && !usesSystem && !isHeld;
  if (isInteractive && passesKeys && !io.isStdinTerminal)
    throw usageError('--interactive needs a terminal on stdin; over SSH, use ssh -t');

  const exitOn = [
    ...compilePatterns(options.exiton, options['exiton-re']),
    ...compilePatterns(plans.flatMap((plan) => plan.exitOn)),
  ];
  if (!interacts && !bootsNothing && exitOn.length > 0)
    io.warn(`"${excerpt(exitOn[0]?.source ?? '')}" is not awaited, since interaction is off`);
  const failOn = compilePatterns(options.failon, options['failon-re']);
  const rules = await readRules(scope, settings);
  const timeoutSeconds = Number(options['exiton-timeout']) || undefined;
  const watchesForFailure = failOn.length > 0 && timeoutSeconds !== undefined;
  return {
    ...(interacts ? { exitOn, rules } : { exitOn: [], rules: [] }),
    ...{ failOn, timeoutSeconds, interacts, isInteractive, usesSystem, isHeld },
    silenceSeconds: Number(options['silence-timeout']) || undefined,
    allowsReboot: options['allow-reboot'] ?? false,
    isStrict: options.strict ?? false,
    ignoredFaults: compilePatterns([], options['ignore-fault']),
    retries: Number(options.retry ?? 0),
    needsKernel: exitOn.length > 0 || usesSystem || isHeld || watchesForFailure,
    screen: usesSystem || isHeld ? io.stderr : io.stdout,
    log: bootsNothing || !log ? undefined : new LogFile(scope, log, options.timestamps ?? false),
    optionNeedingConsole: firstGiven([
      ...USES_SYSTEM,
      'hold',
      'repeat',
      ...(interacts ? READS_CONSOLE : []),
    ]),
  };
}
