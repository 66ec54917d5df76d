// Collects the TAP and KTAP results in a stream of text. A test's subtests come before its result.
import { fromBytes } from '../../text/bytes.ts';
import { readTapLine, type Result, type Verdict } from './tap-line.ts';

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
  readonly tests: TapTest[];
  name?: string;
  hasHeader?: boolean;
  planned?: number;
  counted: number;
}

const LONGEST_LINE = 4096;
const DETAIL_LINES = 100;
const DEEPEST = 200;

export class TapReader {
  private readonly outermost: Level = { depth: 0, tests: [], counted: 0 };
  private readonly levels: Level[] = [this.outermost];
  private partial = '';
  private remarks: string[] = [];
  private latest?: TapTest;
  /** A YAML block describes the result above it. */
  private yaml?: { readonly test: TapTest; readonly indent: string };

  add(bytes: string): void {
    const lines = (this.partial + bytes).split('\n').map((line) => line.slice(0, LONGEST_LINE));
    this.partial = lines.pop() ?? '';
    for (const line of lines) this.read(fromBytes(line));
  }

  /** Ends the stream. Planned results that never came count as one failure. */
  finish(): readonly TapTest[] {
    if (this.partial !== '') this.add('\n');
    this.outermost.tests.push(...this.closeBelow(0));
    this.checkPlan(this.outermost);
    return this.outermost.tests;
  }

  private read(raw: string): void {
    const line = readTapLine(raw);
    if (this.readYaml(line.text)) return;
    this.latest = undefined;
    if (line.kind === 'other' || line.depth > DEEPEST) return this.remark(line.text);
    if (line.kind === 'result') return this.addResult(line.depth, line, line.text);
    const orphans = this.closeBelow(line.depth);
    const level = this.levelAt(line.depth);
    level.tests.push(...orphans);
    if (line.kind === 'subtest') level.name = line.words;
    if (line.kind === 'bail') {
      level.tests.push(this.failure('Bail out!', line.words));
      level.planned = undefined;
    }
    // A plan may follow its results. Any other starts a new count.
    if (line.kind === 'version' || (line.kind === 'plan' && level.planned !== undefined))
      this.checkPlan(level);
    if (line.kind === 'plan') level.planned = line.count;
    level.hasHeader = true;
  }

  private readYaml(text: string): boolean {
    const { yaml, latest } = this;
    if (yaml && text.startsWith(yaml.indent)) {
      if (text === `${yaml.indent}...`) this.yaml = undefined;
      else if (yaml.test.verdict === 'failed') yaml.test.details += `${text}\n`;
      return true;
    }
    const indent = /^([\s#]*\s\s)---$/.exec(text)?.[1];
    this.yaml = latest && indent !== undefined ? { test: latest, indent } : undefined;
    return this.yaml !== undefined;
  }

  private remark(text: string): void {
    if (text !== '' && this.remarks.push(text) > DETAIL_LINES) this.remarks.shift();
  }

  private addResult(depth: number, result: Result, text: string): void {
    // Outside a TAP stream, "ok" is just a word.
    const isInStream = this.levels.some((level) => level.depth === depth && level.hasHeader);
    if (result.number === undefined && !isInStream) return this.remark(text);
    const subtests = this.closeBelow(depth, true);
    const level = this.levelAt(depth);
    level.counted++;
    const { verdict, directive } = result;
    const name = result.name || `test ${result.number ?? level.counted}`;
    const message = verdict === 'failed' ? text.replace(/^[\s#]+/, '') : directive;
    const details = this.takeRemarks();
    this.latest = {
      name,
      verdict,
      message,
      subtests,
      details: verdict === 'failed' ? details : '',
    };
    level.tests.push(this.latest);
  }

  private levelAt(depth: number): Level {
    const innermost = this.levels.at(-1);
    if (innermost?.depth === depth) return innermost;
    const level = { depth, tests: [], counted: 0 };
    this.levels.push(level);
    return level;
  }

  /** Returns the tests of all deeper levels. A named suite whose result never came has failed. */
  private closeBelow(depth: number, hasResult: boolean = false): TapTest[] {
    let inner: TapTest[] = [];
    for (let level = this.levels.at(-1); level && level.depth > depth; level = this.levels.at(-1)) {
      this.levels.pop();
      level.tests.push(...inner);
      this.checkPlan(level);
      const isOwned = hasResult && (this.levels.at(-1)?.depth ?? 0) <= depth;
      inner =
        level.name === undefined || isOwned
          ? level.tests
          : [{ ...this.failure(level.name, 'its result never came'), subtests: level.tests }];
    }
    return inner;
  }

  private checkPlan(level: Level): void {
    const { planned = 0, counted } = level;
    if (counted < planned)
      level.tests.push(this.failure('plan', `only ${counted} of ${planned} planned results came`));
    [level.planned, level.counted] = [undefined, 0];
  }

  private failure(name: string, message: string): TapTest {
    return { name, verdict: 'failed', message, details: this.takeRemarks(), subtests: [] };
  }

  private takeRemarks(): string {
    const lines = this.remarks.splice(0);
    return lines.map((line) => `${line}\n`).join('');
  }
}
