// Which of the kernel's reports and panics count: not those that the user ignores or waits for.
import { KERNEL_STAMP, withoutEscapes } from '../console/escapes.ts';
import type { KernelFault } from '../console/kernel-faults.ts';
import { findMatch, type Pattern } from '../console/pattern.ts';
import { type Entry, type EntryOf, ofKind } from './record.ts';

export type FaultEntry = EntryOf<'report' | 'panic'>;

/** A pattern such as `:` or `OK` matches a report's or a restart's lines only by chance. */
const SHORTEST_MEANT_MATCH = 4;
/** Another program's text may land inside a trace, so only lines like these are the report's own. */
const OWN_LINE = /Oops|Internal error|cut here|[Cc]all [Tt]race|end trace|\+0x\w+\/0x/;
const PANIC_LINE = /^(Call [Tt]race|Rebooting in|Kernel Offset)/;
const UP_TO_TEXT = new RegExp(`^${KERNEL_STAMP.source} ?(\\[[^\\]]*\\] )?`);
const BEFORE_STAMP = new RegExp(`^.*(?=${KERNEL_STAMP.source})`);
const NO_OOPS = /^(rcu: )?(WARNING|INFO|UBSAN)/;
const AFTER_OOPS = /Fatal exception|Attempted to kill/;
const AFTER_REPORT = /panic_on_|lockup|hung_task|stall|BUG/i;

/** Whether one of the patterns would match this text. */
export function isAwaited(text: string, patterns: readonly Pattern[]): boolean {
  return patterns.some(
    (pattern) => (findMatch(pattern, text)?.text.length ?? 0) >= SHORTEST_MEANT_MATCH,
  );
}

export function isIgnored({ title }: KernelFault, ignored: readonly Pattern[]): boolean {
  return ignored.some((pattern) => findMatch(pattern, title));
}

/** With their time stamps, so that the same words in a later report are no excuse for it. */
function awaitedLines(entries: readonly Entry[]): string[] {
  return ofKind(entries, 'awaited')
    .filter(({ text }) => text.length >= SHORTEST_MEANT_MATCH)
    .flatMap(({ line }) => withoutEscapes(line).split(/[\r\n]+/))
    .map((line) => line.replace(BEFORE_STAMP, '').trim())
    .filter((line) => line.length >= SHORTEST_MEANT_MATCH);
}

function holdsOneOf({ kind, fault }: FaultEntry, lines: readonly string[]): boolean {
  const { title, trace } = fault;
  if (kind === 'panic') {
    const texts = lines.map((line) => line.replace(UP_TO_TEXT, ''));
    return texts.some((text) => `---[ end ${title} ]---`.includes(text) || PANIC_LINE.test(text));
  }
  const own = trace.split('\n').filter((line) => line.includes(title) || OWN_LINE.test(line));
  return lines.some((awaited) => own.some((line) => line.includes(awaited)));
}

/** Whether these two, which came one after the other, are one crash. */
export function isOneCrash(report?: FaultEntry, panic?: FaultEntry): boolean {
  if (report?.kind !== 'report' || panic?.kind !== 'panic') return false;
  const { title } = panic.fault;
  return AFTER_REPORT.test(title) || (AFTER_OOPS.test(title) && !NO_OOPS.test(report.fault.title));
}

/** Whoever waits for one half of a crash expects the other. */
export function faultsThatCount(
  entries: readonly Entry[],
  ignored: readonly Pattern[],
): FaultEntry[] {
  const quoted = new Set(ofKind(entries, 'quoted').map(({ fault }) => fault));
  const faults = ofKind(entries, 'report', 'panic').filter(({ fault }) => !quoted.has(fault));
  const lines = faults.length > 0 ? awaitedLines(entries) : [];
  const awaited = faults.map((entry) => lines.length > 0 && holdsOneOf(entry, lines));
  return faults.filter((entry, at) => {
    const isOtherHalf =
      (awaited[at + 1] && isOneCrash(entry, faults[at + 1])) ||
      (awaited[at - 1] && isOneCrash(faults[at - 1], entry));
    return !awaited[at] && !isOtherHalf && !isIgnored(entry.fault, ignored);
  });
}
