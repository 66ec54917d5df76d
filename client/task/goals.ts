// What the user wants from the console. It is read before anything is built or queued for, so
// that a mistake in it costs nobody's time.
import { excerpt } from '../../text/printable.ts';
import { LogFile } from '../console/log-file.ts';
import { usageError } from '../runtime/exit-status.ts';
import type { Screen } from '../runtime/io.ts';
import type { Scope } from '../runtime/scope.ts';
import type { Requests } from '../options/requests/all.ts';
import { type OptionName, optionsWithRole } from '../options/table.ts';
import type { BootPlan } from '../script/plan.ts';
import type { Rules } from '../verdict/verdict.ts';
import { compilePatterns, readRules, type UserPatterns } from './rules.ts';

const USES_SYSTEM = ['run', 'exec', 'put', 'get', 'reboot', 'reboot-installed'] as const;
const READS_CONSOLE = [
  'exiton',
  'exiton-re',
  'failon',
  'failon-re',
  'silence-timeout',
  'log',
] as const;

export interface Goals extends UserPatterns, Rules {
  readonly timeoutSeconds?: number;
  readonly silenceSeconds?: number;
  readonly allowsReboot: boolean;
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
  /** The kernel's reports and the tests' results count. Otherwise only a started boot is promised. */
  readonly isJudged: boolean;
  /** An --exiton must match, or else a --send must be typed. */
  readonly awaitsText: boolean;
  /** --failon is to watch for all of --exiton-timeout. */
  readonly watchesForFailure: boolean;
  /** The run is a session in the shell of a bare kernel in QEMU. */
  readonly isGuestShell: boolean;
  /** Nothing is awaited, and yet a panic ends the run. */
  readonly endsAtPanic: boolean;
  /** Where the console shows. */
  readonly screen: Screen;
  readonly log?: LogFile;
  /** A given option, such as exiton, that cannot work without a console. */
  readonly optionNeedingConsole?: OptionName;
}

export function awaitedText({ exitOn }: Goals): string {
  return exitOn.map(({ source }) => `"${excerpt(source)}"`).join(' or ') || 'the --expect text';
}

/** With --no-strict it is only a warning. */
function refuse({ io }: Scope, { options }: Requests, message: string): void {
  if (options.strict !== false) throw usageError(message);
  io.warn(message);
}

/** For a --failon or a --silence-timeout that nothing keeps us on the console for. */
export function refuseIdleGuard(scope: Scope, requests: Requests): void {
  const advice = 'add --exiton, or --exiton-timeout=SECONDS';
  refuse(scope, requests, `nothing would be watched, since stdin has ended; ${advice}`);
}

export async function readGoals(
  scope: Scope,
  requests: Requests,
  plans: readonly BootPlan[],
  isForLibrary: boolean,
): Promise<Goals> {
  const { io } = scope;
  const { options } = requests;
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
  // A script's own EXITON gives way to --no-interaction, as the user means it to.
  const watcher = firstGiven(['exiton', 'exiton-re', 'failon', 'failon-re']);
  if (!interacts && !bootsNothing && watcher)
    refuse(scope, requests, `--${watcher} would watch nothing, since interaction is off`);
  const failOn = compilePatterns(options.failon, options['failon-re']);
  const rules = await readRules(scope, requests);
  const timeoutSeconds = Number(options['exiton-timeout']) || undefined;
  const awaitsText =
    interacts && (exitOn.length > 0 || (!usesSystem && options.send !== undefined));
  const isGuarded = interacts && failOn.length > 0 && timeoutSeconds !== undefined;
  const needsKernel = (interacts && exitOn.length > 0) || usesSystem || isHeld || isGuarded;
  if (options.quiet && passesKeys && (isInteractive || (!needsKernel && io.isStdinTerminal)))
    throw usageError(
      '--quiet would hide the console that you type at; add --run, --exec or --exiton',
    );
  const staysNoTime = passesKeys && !needsKernel && rules.length === 0 && io.isStdinEmpty;
  if (
    watcher &&
    staysNoTime &&
    firstGiven(optionsWithRole('connection')) &&
    options.strict !== false
  )
    refuseIdleGuard(scope, requests);
  const isJudged = needsKernel || options.junit !== undefined;
  const { target, isOnlyShell } = requests.route;
  const isGuestShell =
    passesKeys && isOnlyShell && target === 'qemu' && plans.some((plan) => plan.isBareKernel);
  // Whoever has gdb wants to look at the kernel that has panicked.
  const outlivesPanic =
    options['allow-reboot'] === true || options.strict === false || options.gdb !== undefined;
  return {
    ...(interacts ? { exitOn, rules } : { exitOn: [], rules: [] }),
    ...{ failOn, timeoutSeconds, interacts, isInteractive, usesSystem, isHeld },
    ...{ awaitsText, needsKernel, isJudged, isGuestShell },
    endsAtPanic: isGuestShell && !needsKernel && !outlivesPanic,
    watchesForFailure: isGuarded && exitOn.length === 0 && !usesSystem,
    silenceSeconds: Number(options['silence-timeout']) || undefined,
    allowsReboot: options['allow-reboot'] ?? false,
    isStrict: isJudged && options.strict !== false,
    ignored: compilePatterns([], options['ignore-fault']).map(({ pattern }) => pattern),
    retries: Number(options.retry ?? 0),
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
