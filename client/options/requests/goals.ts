import { usageError } from '../../ground/exit-status.ts';
import { warn } from '../../ground/messages.ts';
import type { Settings } from '../settings.ts';

const USES_SYSTEM = ['run', 'put', 'get'] as const;
const READS_CONSOLE = [
  'exiton',
  'exiton-re',
  'failon',
  'failon-re',
  'silence-timeout',
  'log',
] as const;

export interface UserPattern {
  readonly source: string;
  readonly isRegex: boolean;
}

export type AnswerRequest =
  | { readonly perl: string }
  | {
      readonly patterns: readonly UserPattern[];
      /** With Perl's escapes and `$ENV{NAME}` still in it. */
      readonly text: string;
      /** Matching ends once this is typed. */
      readonly isLast: boolean;
    };

export interface GoalsRequest {
  readonly exitOn: readonly UserPattern[];
  readonly failOn: readonly UserPattern[];
  readonly answers: readonly AnswerRequest[];
  readonly timeoutSeconds?: number;
  readonly silenceSeconds?: number;
  readonly allowsReboot: boolean;
  /** Whether to stay on the console after the boot. Undefined leaves that to the scripts. */
  readonly interacts?: boolean;
  readonly isInteractive: boolean;
  readonly isHeld: boolean;
  readonly boots: boolean;
  readonly log?: { readonly path: string; readonly hasTimestamps: boolean };
  /** A given option, such as --exiton, that cannot work without a console. */
  readonly optionReadingConsole?: string;
  /** A given option, such as --run, that needs the booted system's shell. */
  readonly optionUsingSystem?: string;
}

function patterns(texts: readonly string[] = [], regexes: readonly string[] = []): UserPattern[] {
  return [
    ...texts.map((source) => ({ source, isRegex: false })),
    ...regexes.map((source) => ({ source, isRegex: true })),
  ];
}

/** Each --send or --sendcont answers the --expect patterns since the last one. */
function answersOf({ given }: Settings): AnswerRequest[] {
  const answers: AnswerRequest[] = [];
  const waiting: UserPattern[] = [];
  for (const { name, value } of given) {
    const text = String(value);
    if (name === 'expect' || name === 'expect-re') {
      waiting.push({ source: text, isRegex: name === 'expect-re' });
    } else if (name === 'expect-raw') {
      answers.push({ perl: text });
    } else if (name === 'send' || name === 'sendcont') {
      if (waiting.length === 0) throw usageError(`No --expect specified before --${name}`);
      answers.push({ patterns: waiting.splice(0), text, isLast: name === 'send' });
    }
  }
  if (waiting.length > 0) warn('the last --expect does nothing: no --send or --sendcont follows');
  return answers;
}

export function goalsRequest(settings: Settings): GoalsRequest {
  const { options } = settings;
  const firstGiven = (names: readonly (keyof typeof options)[]): string | undefined =>
    names.filter((name) => options[name] !== undefined).map((name) => `--${name}`)[0];
  const { log: path, timestamps = false } = options;
  return {
    exitOn: patterns(options.exiton, options['exiton-re']),
    failOn: patterns(options.failon, options['failon-re']),
    answers: answersOf(settings),
    timeoutSeconds: Number(options['exiton-timeout']) || undefined,
    silenceSeconds: Number(options['silence-timeout']) || undefined,
    allowsReboot: options['allow-reboot'] ?? false,
    interacts: options.interaction,
    isInteractive: options.interactive ?? false,
    isHeld: options.hold !== undefined,
    boots: !options['gen-only'],
    log: path === undefined ? undefined : { path, hasTimestamps: timestamps },
    optionReadingConsole: firstGiven(READS_CONSOLE),
    optionUsingSystem: firstGiven(USES_SYSTEM),
  };
}
