// Turns the journal into test cases. A run that failed always has a case that says why.
import { fromBytes } from '../../text/bytes.ts';
import { causeOf, Failure } from '../../text/failure.ts';
import { excerpt } from '../../text/printable.ts';
import type { KernelFault } from '../console/kernel-faults.ts';
import { ExitStatus } from '../runtime/exit-status.ts';
import { nameOf, type Step } from '../options/requests/system.ts';
import type { CaseRecord, Journal } from './journal.ts';
import type { Outcome, TestCase, TestSuite } from './junit-xml.ts';
import type { TapTest } from './tap.ts';

const OWN_SUITE = 'novaboot';
export const FAULT_SUITE = 'kernel health';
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

function ownCase(name: string, record: CaseRecord | undefined): TestCase {
  const names = { classname: OWN_SUITE, name };
  if (!record) return { ...names, outcome: { kind: 'skipped', message: 'not reached' } };
  return {
    ...names,
    seconds: record.seconds,
    outcome: outcomeOf(record.error),
    stdout: fromBytes(record.output.read()),
    stderr: fromBytes(record.console.read()),
  };
}

function tapCases(classname: string, tests: readonly TapTest[]): TestCase[] {
  return tests.flatMap(({ name, verdict, message, details, subtests }) => {
    const kind = verdict === 'failed' ? 'failure' : 'skipped';
    const outcome = verdict === 'passed' ? undefined : ({ kind, message, details } as const);
    return [...tapCases(`${classname}.${name}`, subtests), { classname, name, outcome }];
  });
}

function faultCase({ title, trace }: KernelFault): TestCase {
  const message = fromBytes(title);
  const outcome = { kind: 'failure', message, details: fromBytes(trace) } as const;
  return { classname: FAULT_SUITE, name: excerpt(message, LONGEST_NAME), outcome };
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
  return suites.map(({ name, cases }) => ({ name, cases: cases.map(rename) }));
}

/** The suites of one among many boots. A boot that passed keeps no output, to keep the report small. */
export function suitesOfBoot(
  boot: string,
  suites: readonly TestSuite[],
  hasPassed: boolean,
): TestSuite[] {
  const rename = (one: TestCase): TestCase => ({
    ...one,
    classname: `${boot}.${one.classname}`,
    ...(hasPassed && { stdout: undefined, stderr: undefined }),
  });
  return suites.map((suite) => ({
    ...suite,
    name: `${boot}: ${suite.name}`,
    cases: suite.cases.map(rename),
  }));
}

/** `error` is what ended the run, if it failed. Whatever was under way ends with it. */
export function suitesOf(journal: Journal, planned: readonly Step[], error: unknown): TestSuite[] {
  const records = [journal.boot, ...journal.steps.values()];
  for (const record of records) record.end(error);
  const steps = planned.map((step, index) => ({
    name: excerpt(nameOf(step), LONGEST_NAME),
    record: journal.steps.get(index),
  }));
  const own = [
    ownCase(journal.hasBooted ? 'boot' : 'shell', journal.boot),
    ...steps.map(({ name, record }) => ownCase(name, record)),
  ];
  if (error !== undefined && records.every((record) => record.error === undefined))
    own.push({ classname: OWN_SUITE, name: 'end', outcome: outcomeOf(error) });
  const streams = [
    { name: 'kernel', tap: journal.kernelTap },
    { name: 'console', tap: journal.boot.tap },
    ...steps.map(({ name, record }) => ({ name, tap: record?.tap })),
  ];
  const found = streams.map(({ name, tap }) => ({
    name,
    cases: tapCases(name, tap?.finish() ?? []),
  }));
  found.unshift({ name: FAULT_SUITE, cases: journal.faults.map(faultCase) });
  return withUniqueNames([
    { name: OWN_SUITE, cases: own },
    ...found.filter(({ cases }) => cases.length > 0),
  ]);
}
