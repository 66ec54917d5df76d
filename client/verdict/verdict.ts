// The verdict on a stretch of the record. The exit status, the last line, JUnit, --retry, --repeat,
// the library's errors and the server's list of turns all come from this one pure function.
import { fromBytes } from '../../text/bytes.ts';
import { causeOf, Failure } from '../../text/failure.ts';
import { excerpt } from '../../text/printable.ts';
import { quotable } from '../console/escapes.ts';
import { STARTER_STOPPED } from '../console/kernel-faults.ts';
import type { Pattern } from '../console/pattern.ts';
import { ExitStatus, isLabFault, statusOf } from '../runtime/exit-status.ts';
import { type FaultEntry, faultsThatCount, isAwaited, isOneCrash } from './excuses.ts';
import { lackOfProof, objectionTo } from './identity.ts';
import { type Entry, ofKind } from './record.ts';

export interface Rules {
  /** Otherwise a report, a failed test and a lack of evidence are warnings. */
  readonly isStrict: boolean;
  /** --ignore-fault */
  readonly ignored: readonly Pattern[];
}

/** Something that keeps a run from passing. */
export interface Finding {
  readonly error: unknown;
  readonly entry: Entry;
}

export interface Verdict {
  readonly entries: readonly Entry[];
  /** Absent for a pass. */
  readonly cause?: Finding;
  readonly status: number;
  /** The kernel's reports and panics that count. */
  readonly faults: readonly FaultEntry[];
  /** The first failure of the user's own kernel or tests, whatever else has happened. */
  readonly ownFailure?: Failure;
  /** Only the lab has failed, so another attempt would erase nothing. */
  readonly mayRetry: boolean;
  /** What would make another attempt wrong, even after a lab fault. */
  readonly whyNoRetry?: string;
  /** What else the user should know, before the last line. */
  readonly remarks: readonly string[];
}

/** The user's own command has failed, and its exit status is to be ours. It has said why itself. */
export class CommandExit extends Failure {
  constructor(
    message: string,
    readonly exitStatus: number,
  ) {
    super(message, ExitStatus.commandFailed);
  }
}

/** A kernel's fault is the likelier cause of these. */
const SYMPTOMS: readonly number[] = [
  ExitStatus.labFault,
  ExitStatus.timeout,
  ExitStatus.commandFailed,
];

type Seen = Finding & { readonly error: Failure };

export function unhealthy({ kind, fault }: FaultEntry): Failure {
  const what = kind === 'panic' ? 'the system went down' : 'the kernel is not healthy';
  return new Failure(`${what}: ${quotable(fault.title)}`, ExitStatus.bootFailed);
}

function failedTests(entries: readonly Entry[]): Seen[] {
  return ofKind(entries, 'tests').flatMap((entry) => {
    if (entry.failure === undefined) return [];
    const message = `a test has failed: ${excerpt(entry.failure, 200)}`;
    return { entry, error: new Failure(message, ExitStatus.commandFailed) };
  });
}

function doubts(entries: readonly Entry[]): Seen[] {
  return ofKind(entries, 'proof', 'doubt').flatMap((entry) => {
    const error = entry.kind === 'doubt' ? entry.failure : lackOfProof(entry.system);
    return error ? { entry, error } : [];
  });
}

/** So a case that nobody has thought of fails. */
function unmetGoal(entries: readonly Entry[]): Finding | undefined {
  const met = new Set(ofKind(entries, 'met').map(({ goal }) => goal));
  const entry = ofKind(entries, 'asked').find(({ goal }) => !met.has(goal));
  const message = `the run ended before ${entry?.name}`;
  return entry && { entry, error: new Failure(message, ExitStatus.bootFailed) };
}

/** Another system than the user's explains whatever has gone wrong on it. */
function wrongSystem(entries: readonly Entry[], first: Finding | undefined): Finding | undefined {
  const suspects = first
    ? ofKind(entries.slice(0, entries.indexOf(first.entry)), 'system').slice(-1)
    : ofKind(entries, 'proof');
  for (const entry of suspects) {
    const error = objectionTo(entry.system);
    if (error) return { entry, error };
  }
  return undefined;
}

/** The first failure sets the status, unless something else that was seen is its cause. */
function explain(first: Finding, faults: readonly FaultEntry[], isStrict: boolean): Finding {
  const status = statusOf(first.error);
  const [fault] = faults;
  const isRestart = first.entry.kind === 'failure' && first.entry.sign !== undefined;
  if (isStrict && fault && (isRestart || SYMPTOMS.includes(status)))
    return { entry: fault, error: unhealthy(fault) };
  const panic = faults.find(({ kind }) => kind === 'panic');
  if (!panic || status !== ExitStatus.timeout) return first;
  const message = `${(first.error as Failure).message}, after ${quotable(panic.fault.title)}`;
  return { ...first, error: new Failure(message, status) };
}

/** The words that add a crash's place in the source to `message`, or else nothing. */
export function placeAfter(message: string, faults: readonly FaultEntry[]): string {
  const at = faults.findIndex(({ fault }) => message.includes(quotable(fault.title)));
  const named = isOneCrash(faults[at - 1], faults[at]) ? faults[at - 1] : faults[at];
  const { fault } = [named, ...faults].find((entry) => entry?.fault.decoded?.place) ?? {};
  if (!fault?.decoded?.place) return '';
  const title = quotable(fault.title);
  const after = message.includes(title) ? '' : `, after ${title}`;
  // The kernel has named the place itself, as it does for a WARNING.
  const [place = ''] = /[^/ ]+:\d+(?=,|$)/.exec(fault.decoded.place) ?? [];
  const isNamed = `${title} `.replace('!', ' ').includes(`${place} `);
  return isNamed ? after : `${after}, ${fault.decoded.place}`;
}

/** Adds to a failed boot's last line what the console or the build has shown of its cause. */
function withDetail(cause: Finding, faults: readonly FaultEntry[]): Finding {
  const { error } = cause;
  const status = statusOf(error);
  if (status !== ExitStatus.bootFailed && status !== ExitStatus.timeout) return cause;
  const { message } = error as Failure;
  const panic = faults.find(({ kind }) => kind === 'panic')?.fault;
  const stopped = STARTER_STOPPED.exec(panic?.title ?? '')?.[1];
  const words = panic?.lastWords && `; the last output was: ${quotable(panic.lastWords)}`;
  const detailed = stopped
    ? fromBytes(stopped)
    : message + (placeAfter(message, faults) || (words ?? ''));
  return detailed === message ? cause : { ...cause, error: new Failure(detailed, status) };
}

export function verdictOf(entries: readonly Entry[], rules: Rules): Verdict {
  const awaited = ofKind(entries, 'awaited').map(({ text }) => text);
  const failures = ofKind(entries, 'failure')
    .filter(({ sign }) => sign === undefined || !isAwaited(sign, awaited))
    .map((entry) => ({ entry, error: entry.error }));
  const faults = faultsThatCount(entries, rules.ignored);
  const kernel = faults.map((entry) => ({ entry, error: unhealthy(entry) }));
  const tests = failedTests(entries);
  const unproven = doubts(entries);
  const [lenient] = [...kernel, ...unproven, ...tests];

  const [first] = failures;
  const isOnBoard = !first || statusOf(first.error) >= ExitStatus.labFault;
  const other = isOnBoard ? wrongSystem(entries, first ?? lenient) : undefined;
  const found =
    (first && explain(first, faults, rules.isStrict)) ??
    (rules.isStrict ? lenient : undefined) ??
    unmetGoal(entries);
  const cause = other ?? (found && withDetail(found, faults));

  const error = cause?.error;
  // What another system has reported is not the user's.
  const ownFailure = other ? undefined : (kernel[0] ?? tests[0])?.error;
  const hasStreamed = ofKind(entries, 'streamed').length > 0;
  const whyNoRetry =
    ownFailure?.message ?? (hasStreamed ? 'input or output of --exec has passed' : undefined);
  const told = faults.filter(({ kind }) => kind === 'report' || !cause);
  const remarks = [
    ...told.map(({ fault }) => `the kernel reports: ${quotable(fault.title)}`),
    ...(cause ? failures.slice(other ? 1 : 0) : [...unproven, ...tests]).map((one) =>
      causeOf(one.error),
    ),
  ];
  const lastLine = cause ? causeOf(error) : '';
  const isInLastLine = (remark: string): boolean =>
    lastLine.includes(remark.replace('the kernel reports: ', '')) ||
    (!!cause && STARTER_STOPPED.test(remark));
  return {
    entries,
    cause,
    status: error instanceof CommandExit ? error.exitStatus : cause ? statusOf(error) : 0,
    faults,
    ownFailure,
    mayRetry: isLabFault(error) && !whyNoRetry && failures.every((one) => isLabFault(one.error)),
    whyNoRetry,
    remarks: [...new Set(remarks)].filter((remark) => !isInLastLine(remark)),
  };
}
