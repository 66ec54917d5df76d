// Turns a verdict into test cases. A run that failed always has a case that says why.
import { fromBytes } from '../../text/bytes.ts';
import { causeOf, Failure } from '../../text/failure.ts';
import { excerpt } from '../../text/printable.ts';
import { nameOf, type Step } from '../options/requests/system.ts';
import { ExitStatus } from '../runtime/exit-status.ts';
import type { FaultEntry } from '../verdict/excuses.ts';
import { type Entry, type Goal, ofKind } from '../verdict/record.ts';
import type { TapTest } from '../verdict/tap.ts';
import type { Verdict } from '../verdict/verdict.ts';
import type { Outcome, TestCase, TestSuite } from './junit-xml.ts';
import type { Output } from './outputs.ts';
import type { Timing } from './timings.ts';

const OWN_SUITE = 'novaboot';
const FAULT_SUITE = 'kernel health';
const LONGEST_NAME = 200;
const VERDICTS: readonly number[] = [
  ExitStatus.bootFailed,
  ExitStatus.timeout,
  ExitStatus.commandFailed,
];

function outcomeOf(error: unknown): Outcome | undefined {
  if (error === undefined) return undefined;
  const isVerdict = error instanceof Failure && VERDICTS.includes(error.status);
  return { kind: isVerdict ? 'failure' : 'error', message: causeOf(error) };
}

/** The boot, or one step. */
interface Part {
  readonly begunAt: number;
  endedAt?: number;
  error?: unknown;
}

/** A failure belongs to the part that was under way, and the first has the verdict's words. */
function partsOf({ entries, cause }: Verdict): Map<Goal, Part> {
  const now = performance.now();
  const parts = new Map<Goal, Part>();
  const [first] = ofKind(entries, 'failure');
  let open: Part | undefined;
  // What has failed before any board was asked for has kept the boot from happening.
  if (!entries.some(({ kind }) => kind === 'begun')) parts.set('boot', (open = { begunAt: now }));
  for (const entry of entries) {
    if (entry.kind === 'begun') {
      if (open) open.endedAt = entry.at;
      parts.set(entry.goal, (open = { begunAt: entry.at }));
    } else if (entry.kind === 'met' && open && parts.get(entry.goal) === open) {
      open.endedAt = entry.at;
      open = undefined;
    } else if (entry.kind === 'failure' && open && cause) {
      open.error ??= entry === first ? cause.error : entry.error;
    }
  }
  return parts;
}

function ownCase(name: string, part: Part | undefined, output: Output | undefined): TestCase {
  const names = { classname: OWN_SUITE, name };
  if (!part) return { ...names, outcome: { kind: 'skipped', message: 'not reached' } };
  return {
    ...names,
    seconds: ((part.endedAt ?? performance.now()) - part.begunAt) / 1000,
    outcome: outcomeOf(part.error),
    stdout: output && fromBytes(output.own.read()),
    stderr: output && fromBytes(output.console.read()),
  };
}

function tapCases(classname: string, tests: readonly TapTest[]): TestCase[] {
  return tests.flatMap(({ name, verdict, message, details, subtests }) => {
    const kind = verdict === 'failed' ? 'failure' : 'skipped';
    const outcome = verdict === 'passed' ? undefined : ({ kind, message, details } as const);
    return [...tapCases(`${classname}.${name}`, subtests), { classname, name, outcome }];
  });
}

function faultCase({ fault: { title, trace, decoded } }: FaultEntry): TestCase {
  const name = fromBytes(title);
  const message = decoded?.place ? `${name}, ${decoded.place}` : name;
  const details = fromBytes(decoded?.trace ?? trace);
  const outcome = { kind: 'failure', message, details } as const;
  return { classname: FAULT_SUITE, name: excerpt(name, LONGEST_NAME), outcome };
}

/** CI servers show only one of the cases that share a name, perhaps the one that passed. */
function withUniqueNames(suites: readonly TestSuite[]): TestSuite[] {
  const counts = new Map<string, number>();
  const rename = (one: TestCase): TestCase => {
    const key = `${one.classname}\n${one.name}`;
    const count = (counts.get(key) ?? 0) + 1;
    counts.set(key, count);
    return count === 1 ? one : { ...one, name: `${one.name} (${count})` };
  };
  return suites.map((suite) => ({ ...suite, cases: suite.cases.map(rename) }));
}

/** Tells these suites from those of another run or boot. CI servers group cases by their class. */
export function named(label: string | undefined, suites: readonly TestSuite[]): TestSuite[] {
  if (!label) return [...suites];
  return suites.map((suite) => ({
    ...suite,
    name: `${label}: ${suite.name}`,
    cases: suite.cases.map((one) => ({ ...one, classname: `${label}.${one.classname}` })),
  }));
}

/** Keeps a report of many boots small. */
export function withoutOutput(suites: readonly TestSuite[]): TestSuite[] {
  return suites.map((suite) => ({
    ...suite,
    cases: suite.cases.map((one) => ({ ...one, stdout: undefined, stderr: undefined })),
  }));
}

/** One for each stream, the kernel's first. A stream that a verdict has cut comes in several entries. */
function testSuites(entries: readonly Entry[]): TestSuite[] {
  const suites = ofKind(entries, 'tests').map(({ stream, tests }) => {
    const name = excerpt(stream, LONGEST_NAME);
    return { name, cases: tapCases(name, tests) };
  });
  const rank = ({ name }: TestSuite): number => -['console', 'kernel'].indexOf(name);
  return suites.sort((one, other) => rank(one) - rank(other));
}

export function suitesOf(
  verdict: Verdict,
  planned: readonly Step[],
  outputs: ReadonlyMap<Goal, Output>,
  timings: readonly Timing[],
): TestSuite[] {
  const { entries, cause, faults } = verdict;
  const parts = partsOf(verdict);
  const caseOf = (name: string, goal: Goal): TestCase =>
    ownCase(excerpt(name, LONGEST_NAME), parts.get(goal), outputs.get(goal));
  const [first] = ofKind(entries, 'system');
  const isFoundRunning =
    planned.length > 0 && first && !first.system.isBooted && !first.system.resetAt;
  const own = [
    caseOf(isFoundRunning ? 'shell' : 'boot', 'boot'),
    ...planned.map((step, index) => caseOf(nameOf(step), index)),
  ];
  const hasOwnCase = ['report', 'panic', 'tests'].includes(cause?.entry.kind ?? '');
  if (cause && !hasOwnCase && [...parts.values()].every(({ error }) => error !== cause.error))
    own.push({ classname: OWN_SUITE, name: 'end', outcome: outcomeOf(cause.error) });
  const found = [{ name: FAULT_SUITE, cases: faults.map(faultCase) }, ...testSuites(entries)];
  return withUniqueNames([
    { name: OWN_SUITE, cases: own, timings },
    ...found.filter(({ cases }) => cases.length > 0),
  ]);
}
