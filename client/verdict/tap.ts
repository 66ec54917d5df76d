// Collects the TAP and KTAP results in a stream of text. A test's subtests come before its result.
import { fromBytes } from '../../text/bytes.ts';
import { readTapLine, type Result, type TapLine, type Verdict } from './tap-line.ts';

export interface TapTest {
  readonly name: string;
  readonly verdict: Verdict;
  readonly message: string;
  /** The lines that it printed. Kept only if it failed. */
  details: string;
  readonly subtests: readonly TapTest[];
}

/** The results at one depth, since its header. */
interface Level {
  readonly depth: number;
  tests: TapTest[];
  name?: string;
  hasHeader?: boolean;
  planned?: number;
  /** The results' numbers, which may come in any order. */
  numbers: number[];
}

const LONGEST_LINE = 4096;
const DETAIL_LINES = 100;
const MOST_UNCLAIMED = 200_000;
const DEEPEST = 200;
/** A lone CR. A pattern that began with the look behind would be tried at every byte. */
const REWRITE = /\r(?<=[^\r]\r)(?=[^\r])/;
/** Most lines of a console have none of these, and need no closer look. */
const MAY_BE_TAP = /ok|1\.\.|TAP v|[Bb]ail|BAIL|Subtest: |---/;
const UNCONFIRMED = {
  verdict: 'skipped',
  directive: 'the board has not confirmed its ok',
} as const;

export class TapReader {
  private failure?: string;
  private readonly outermost: Level = { depth: 0, tests: [], numbers: [] };
  private readonly levels: Level[] = [this.outermost];
  private partial = '';
  private remarks: string[] = [];
  /** Results without a number that no header has announced. A plan at the end may claim them. */
  private unclaimed: (Result & TapLine)[] = [];
  private latest?: TapTest;
  /** A suite has said its TAP version, and nothing since. */
  private isAnnounced = false;
  /** Only a plan shows that a TAP suite has ended. KTAP and an older KUnit's log may have none. */
  private owesPlan = false;
  private isTrusted = true;
  /** A YAML block describes the result above it. */
  private yaml?: { readonly test: TapTest; readonly indent: string };

  add(bytes: string): void {
    const lines = (this.partial + bytes).split('\n').map((line) => line.slice(0, LONGEST_LINE));
    this.partial = lines.pop() ?? '';
    // A progress line may have been overwritten by a result.
    for (const line of lines) for (const part of line.split(REWRITE)) this.read(part);
  }

  /** What follows may be damaged, or another program's. It can fail a test, but pass none. */
  distrust(): void {
    this.isTrusted = false;
  }

  /** The first failed result or bail-out since the last call. After `finish`, also an unmet plan. */
  takeFailure(): string | undefined {
    const { failure } = this;
    this.failure = undefined;
    return failure;
  }

  /** Ends the stream. Planned results that never came count as one failure. */
  finish(): readonly TapTest[] {
    if (this.partial !== '') this.add('\n');
    for (const test of this.closeBelow(0)) this.outermost.tests.push(test);
    this.checkPlan(this.outermost);
    this.checkAnnounced();
    return this.outermost.tests;
  }

  private read(bytes: string): void {
    const line = this.yaml || MAY_BE_TAP.test(bytes) ? readTapLine(fromBytes(bytes)) : undefined;
    if (line && this.readYaml(line.text)) return;
    this.latest = undefined;
    if (!line || line.kind === 'other' || line.depth > DEEPEST) return this.remark(bytes);
    if (line.kind === 'result') {
      if (!this.readResult(line)) this.remark(bytes);
      return;
    }
    const orphans = this.closeBelow(line.depth);
    const level = this.levelAt(line.depth);
    for (const test of orphans) level.tests.push(test);
    if (line.kind === 'subtest') level.name = line.words;
    if (line.kind === 'bail') {
      level.tests.push(this.fail('Bail out!', line.words));
      level.planned = undefined;
    }
    if (line.kind === 'version') this.checkPlan(level);
    // An inner suite that stays silent is judged by its owner's result.
    if (line.kind === 'version' && level === this.outermost) this.checkAnnounced();
    if (line.kind !== 'subtest') this.isAnnounced = line.kind === 'version';
    if (line.kind !== 'subtest' && level === this.outermost)
      this.owesPlan = bytes.startsWith('TAP version');
    if (line.kind === 'plan') this.readPlan(level, line.count, line.reason);
    level.hasHeader = true;
    this.unclaimed = [];
  }

  private readPlan(level: Level, count: number, reason: string): void {
    // A plan may follow its results. Any other starts a new count.
    if (level.planned !== undefined) this.checkPlan(level);
    const unclaimed = this.unclaimed.filter(({ depth }) => depth === level.depth);
    if (level.numbers.length + unclaimed.length === count)
      for (const result of unclaimed) this.addResult(result);
    if (count === 0 && reason !== '')
      level.tests.push({
        name: 'all',
        verdict: 'skipped',
        message: reason,
        details: '',
        subtests: [],
      });
    level.planned = count;
    if (level.numbers.length >= count) this.checkPlan(level);
  }

  private readYaml(text: string): boolean {
    const { yaml, latest } = this;
    if (yaml && (text.startsWith(yaml.indent) || text === yaml.indent.trimEnd())) {
      if (text === `${yaml.indent}...`) this.yaml = undefined;
      else if (yaml.test.verdict === 'failed') yaml.test.details += `${text}\n`;
      return true;
    }
    const indent = /^([\s#]*\s\s)---$/.exec(text)?.[1];
    this.yaml = latest && indent !== undefined ? { test: latest, indent } : undefined;
    return this.yaml !== undefined;
  }

  private remark(bytes: string): void {
    if (this.remarks.push(bytes) > 2 * DETAIL_LINES) this.remarks.splice(0, DETAIL_LINES);
  }

  /** Returns whether it is known to be a result. */
  private readResult(result: Result & TapLine): boolean {
    // Outside a TAP stream, "ok" is just a word.
    const isInStream = this.levels.some((level) => level.depth === result.depth && level.hasHeader);
    const isResult = result.number !== undefined || isInStream;
    if (isResult) this.addResult(result);
    else if (this.unclaimed.length < MOST_UNCLAIMED) this.unclaimed.push(result);
    return isResult;
  }

  private addResult(result: Result & TapLine): void {
    const { depth, text } = result;
    const subtests = this.closeBelow(depth, result);
    const level = this.levelAt(depth);
    const number = Number(result.number ?? level.numbers.length + 1);
    level.numbers.push(number);
    this.isAnnounced = false;
    const { verdict, directive } =
      result.verdict === 'passed' && !this.isTrusted ? UNCONFIRMED : result;
    const name = result.name || `test ${number}`;
    const message = verdict === 'failed' ? text.replace(/^[\s#]+/, '') : directive;
    if (verdict === 'failed') this.failure ??= message;
    const details = verdict === 'failed' ? this.takeRemarks() : '';
    this.remarks = [];
    this.latest = {
      name,
      verdict,
      message,
      subtests,
      details,
    };
    level.tests.push(this.latest);
  }

  private levelAt(depth: number): Level {
    const innermost = this.levels.at(-1);
    if (innermost?.depth === depth) return innermost;
    const level = { depth, tests: [], numbers: [] };
    this.levels.push(level);
    return level;
  }

  /** Returns the tests of all deeper levels. A named suite whose result never came has failed. */
  private closeBelow(depth: number, owner?: Result): TapTest[] {
    let inner: TapTest[] = [];
    for (let level = this.levels.at(-1); level && level.depth > depth; level = this.levels.at(-1)) {
      this.levels.pop();
      level.tests = level.tests.concat(inner);
      // A program that finds that it must skip leaves the rest of its plan.
      if (owner?.verdict !== 'skipped') this.checkPlan(level);
      const isOwned = owner && (this.levels.at(-1)?.depth ?? 0) <= depth;
      inner =
        level.name === undefined || isOwned
          ? level.tests
          : [{ ...this.fail(level.name, 'its result never came'), subtests: level.tests }];
    }
    return inner;
  }

  private checkPlan(level: Level): void {
    const { planned, numbers } = level;
    level.planned = undefined;
    level.numbers = [];
    if (planned === undefined) return;
    // Some programs count from 0.
    const first = numbers.includes(0) ? 0 : 1;
    const stray = numbers.find((number) => number >= first + planned);
    const counted = new Set(numbers.filter((number) => number < first + planned)).size;
    if (counted < planned)
      level.tests.push(this.fail('plan', `only ${counted} of ${planned} planned results came`));
    else if (stray !== undefined)
      level.tests.push(this.fail('plan', `result ${stray} is not among the ${planned} planned`));
  }

  private checkAnnounced(): void {
    if (!this.isAnnounced && !this.owesPlan) return;
    const message = this.isAnnounced
      ? 'neither a plan nor a result came after the TAP version'
      : 'no plan, such as 1..3, shows that the TAP results are complete';
    this.outermost.tests.push(this.fail('plan', message));
  }

  private fail(name: string, message: string): TapTest {
    this.failure ??= message;
    return { name, verdict: 'failed', message, details: this.takeRemarks(), subtests: [] };
  }

  private takeRemarks(): string {
    const lines = this.remarks.splice(0).slice(-DETAIL_LINES);
    const texts = lines.map((bytes) => readTapLine(fromBytes(bytes)).text);
    return texts.map((text) => text && `${text}\n`).join('');
  }
}
