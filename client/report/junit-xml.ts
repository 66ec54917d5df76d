// JUnit's XML, as GitLab, Jenkins and junitparser read it.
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
  return withoutEscapes(text)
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

function totals(cases: readonly TestCase[]): Attributes {
  const count = (kind: Outcome['kind']): number =>
    cases.filter(({ outcome }) => outcome?.kind === kind).length;
  const time = cases.reduce((sum, { seconds = 0 }) => sum + seconds, 0).toFixed(3);
  const [failures, errors, skipped] = [count('failure'), count('error'), count('skipped')];
  return { tests: cases.length, failures, errors, skipped, time };
}

function timingsXml(timings: readonly Timing[]): string {
  const properties = timings.map(({ name, seconds }) =>
    element('property', { name: `seconds: ${name}`, value: seconds.toFixed(3) }, ''),
  );
  return timings.length > 0 ? element('properties', {}, `\n${properties.join('')}`) : '';
}

export function junitXml(suites: readonly TestSuite[], startedAt: Date): string {
  const timestamp = startedAt.toISOString().slice(0, 19);
  const parts = suites.map(({ name, cases, timings = [] }) =>
    element(
      'testsuite',
      { name, ...totals(cases), timestamp },
      `\n${timingsXml(timings)}${cases.map(caseXml).join('')}`,
    ),
  );
  const all = totals(suites.flatMap(({ cases }) => cases));
  const root = element('testsuites', { name: 'novaboot', ...all }, `\n${parts.join('')}`);
  return `<?xml version="1.0" encoding="UTF-8"?>\n${root}`;
}
