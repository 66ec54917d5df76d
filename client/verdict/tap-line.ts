// One line of TAP or KTAP. KTAP nests by indenting, and kselftest by putting "# " in front.
import { withoutEscapes } from '../console/escapes.ts';

export type Verdict = 'passed' | 'failed' | 'skipped';

export interface Result {
  readonly kind: 'result';
  readonly number?: string;
  readonly name: string;
  readonly verdict: Verdict;
  /** What follows the #, such as "SKIP needs root". */
  readonly directive: string;
}

export type TapLine = { readonly depth: number; readonly text: string } & (
  | Result
  | { readonly kind: 'version' | 'other' }
  | { readonly kind: 'plan'; readonly count: number; readonly reason: string }
  | { readonly kind: 'subtest' | 'bail'; readonly words: string }
);

/** What the console or dmesg puts before a kernel's line: level, time, and task or CPU. */
const KERNEL_PREFIX = /^(<\d+>)?(\[ *\d+\.\d+\]( ?\[[ \d]*[TC]\d+[ .\w]*\])? ?)?/;
const NESTING = /^(?:[ \t]|# )*/;
const RESULT =
  /^(not )?ok(?: +(\d+))?(?= |$)(?: +- | -$)?((?:\\.|[^#\\]|\\$|(?<=\S)(?<!\\\\)#)*)(?:#(.*))?$/s;
/** A test that is expected to fail has shown nothing by failing. */
const NO_VERDICT = /^(skip|xfail)/i;

function unescaped(text: string): string {
  return text.trim().replace(/\\([#\\])/g, '$1');
}

function resultOf(words: string): Result | undefined {
  const [whole, not, number, name = '', comment = ''] = RESULT.exec(words) ?? [];
  if (whole === undefined) return undefined;
  const directive = unescaped(comment);
  const isSkipped = NO_VERDICT.test(directive) || (not && /^todo\b/i.test(directive));
  return {
    kind: 'result',
    number,
    name: unescaped(name),
    verdict: isSkipped ? 'skipped' : not ? 'failed' : 'passed',
    directive,
  };
}

export function readTapLine(line: string): TapLine {
  const text = withoutEscapes(line).replace(/^\r+/, '').replace(KERNEL_PREFIX, '').trimEnd();
  const nesting = NESTING.exec(text)?.[0] ?? '';
  const words = text.slice(nesting.length);
  const place = { depth: nesting.length, text };
  const result = resultOf(words);
  if (result) return { ...place, ...result };
  if (/^K?TAP version \d+$/.test(words)) return { ...place, kind: 'version' };
  const [, count, reason = ''] = /^1\.\.(\d{1,9})(?: *#(.*))?$/.exec(words) ?? [];
  if (count !== undefined)
    return { ...place, kind: 'plan', count: Number(count), reason: unescaped(reason) };
  if (/^Bail out!/i.test(words)) return { ...place, kind: 'bail', words: unescaped(words) };
  if (words.startsWith('Subtest: ') && nesting.endsWith('# '))
    return { text, depth: nesting.length - 2, kind: 'subtest', words: words.slice(9) };
  return { ...place, kind: 'other' };
}
