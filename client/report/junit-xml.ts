// JUnit's XML, as GitLab, Jenkins and junitparser read it.
import { withoutPasswords } from '../../text/passwords.ts';
import { withoutEscapes } from '../console/escapes.ts';
import type { Timing } from './timings.ts';

export interface Outcome {
  /** A failure is the software's; an error is that of the lab, or of this machine. */
  readonly kind: 'failure' | 'error' | 'skipped';
  readonly message: string;
  readonly details?: string;
}

export interface TestCase {
  readonly classname: string;
  readonly name: string;
  readonly seconds?: number;
  /** Absent if it passed. */
  readonly outcome?: Outcome;
  readonly stdout?: string;
  readonly stderr?: string;
}

export interface TestSuite {
  readonly name: string;
  readonly cases: readonly TestCase[];
  readonly timings?: readonly Timing[];
}

/** XML 1.0 cannot hold these even as references. */
const NOT_XML = /[^\t\n\r\x20-\ud7ff\ue000-\ufffd\u{10000}-\u{10ffff}]/gu;

function escapeXml(text: string, special: RegExp): string {
  const hex = (character: string): string => character.charCodeAt(0).toString(16).padStart(2, '0');
  return withoutPasswords(withoutEscapes(text))
    .replace(/\r+\n/g, '\n')
    .replace(NOT_XML, (character) => `\\x${hex(character)}`)
    .replace(special, (character) => `&#x${hex(character)};`);
}

type Attributes = Readonly<Record<string, string | number | undefined>>;

/** `content` is XML already. */
function element(name: string, attributes: Attributes, content: string): string {
  const pairs = Object.entries(attributes).map(([key, value]) =>
    value === undefined ? '' : ` ${key}="${escapeXml(String(value), /[<>&"\t\n\r]/g)}"`,
  );
  return `<${name}${pairs.join('')}${content === '' ? '/>' : `>${content}</${name}>`}\n`;
}

function textElement(name: string, attributes: Attributes, text: string = ''): string {
  return element(name, attributes, escapeXml(text, /[<>&\r]/g));
}

function caseXml({ classname, name, seconds, outcome, stdout, stderr }: TestCase): string {
  const parts = [
    outcome ? textElement(outcome.kind, { message: outcome.message }, outcome.details) : '',
    stdout ? textElement('system-out', {}, stdout) : '',
    stderr ? textElement('system-err', {}, stderr) : '',
  ].join('');
  return element('testcase', { classname, name, time: seconds?.toFixed(3) }, parts && `\n${parts}`);
}

const NO_CASES = { tests: 0, failures: 0, errors: 0, skipped: 0, time: 0 };
export type Totals = Readonly<typeof NO_CASES>;

export function totalsOf(suites: readonly TestSuite[]): Totals {
  const cases = suites.flatMap((suite) => suite.cases);
  const count = (kind: Outcome['kind']): number =>
    cases.filter(({ outcome }) => outcome?.kind === kind).length;
  return {
    tests: cases.length,
    failures: count('failure'),
    errors: count('error'),
    skipped: count('skipped'),
    time: cases.reduce((sum, { seconds = 0 }) => sum + seconds, 0),
  };
}

function sumOf(parts: readonly Totals[]): Attributes {
  const sums = { ...NO_CASES };
  for (const key of Object.keys(sums) as (keyof Totals)[])
    for (const part of parts) sums[key] += part[key];
  return { ...sums, time: sums.time.toFixed(3) };
}

function timingsXml(timings: readonly Timing[]): string {
  const properties = timings.map(({ name, seconds }) =>
    element('property', { name: `seconds: ${name}`, value: seconds.toFixed(3) }, ''),
  );
  return timings.length > 0 ? element('properties', {}, `\n${properties.join('')}`) : '';
}

export function suitesXml(suites: readonly TestSuite[], startedAt: Date): string {
  const timestamp = startedAt.toISOString().slice(0, 19);
  const parts = suites.map((suite) =>
    element(
      'testsuite',
      { name: suite.name, ...sumOf([totalsOf([suite])]), timestamp },
      `\n${timingsXml(suite.timings ?? [])}${suite.cases.map(caseXml).join('')}`,
    ),
  );
  return parts.join('');
}

/** What comes before and after the suites, for a report that is too large to be one string. */
export function junitFrame(totals: readonly Totals[], name: string = 'novaboot'): [string, string] {
  const [start, end] = element('testsuites', { name, ...sumOf(totals) }, '\n').split('\n');
  return [`<?xml version="1.0" encoding="UTF-8"?>\n${start}\n`, `${end}\n`];
}

export function junitXml(suites: readonly TestSuite[], startedAt: Date): string {
  return junitFrame([totalsOf(suites)]).join(suitesXml(suites, startedAt));
}
