// Holds what the console shows against the user's patterns: success, failure and answers.
import { debug } from '../../../text/debug.ts';
import { passwordsIn } from '../../../text/passwords.ts';
import type { BoardConsole, Shown } from '../../console/console.ts';
import type { Match, Rule } from '../../console/pattern.ts';
import type { UserPatterns } from '../../task/rules.ts';
import { type Sighting, Transcript } from './transcript.ts';

/** The rest of a line may turn "Tests done" into a failure, but a prompt's line never ends. */
const LINE_END_MS = 100;

type ShownText = Record<'on' | 'off', (name: 'shown', listener: (shown: Shown) => void) => unknown>;

export interface Findings {
  /** Any pattern but a --failon. */
  matched(match: Match): void;
  /** An --exiton pattern. */
  passed(match: Match): void;
  /** A rule has ended the answering, as --send does. */
  answered(): void;
  failed(match: Match): void;
  /** A rule's Perl callback has died. */
  broke(error: unknown): void;
}

export class PatternSearch {
  private readonly transcript = new Transcript();
  private patterns: UserPatterns;
  /** Text before this place has been answered. */
  private answeredUpTo = 0;
  private answering?: Promise<void>;
  private lineEndTimer?: NodeJS.Timeout;
  private isDue = false;
  /** After a success, a failure counts only if the run goes on to use the system. */
  private isPaused = false;

  constructor(
    private readonly console: BoardConsole,
    patterns: UserPatterns,
    private readonly findings: Findings,
    private readonly source: ShownText = console,
  ) {
    this.patterns = patterns;
    source.on('shown', this.see);
    this.see({ kind: 'raw', bytes: console.unread });
  }

  noteKeys(bytes: string): void {
    this.transcript.noteTyped(bytes, true);
  }

  /** Resolves when all that was seen has been searched, since nothing more will come. */
  async conclude(): Promise<void> {
    this.search();
    while (this.answering) await this.answering;
    this.search(true);
  }

  /** Goes on looking for failures after a success. */
  resume(): void {
    if (!this.isPaused) return;
    this.isPaused = false;
    this.see({ kind: 'raw', bytes: '\n' });
  }

  stop(): void {
    this.patterns = { exitOn: [], failOn: [], rules: [] };
    this.source.off('shown', this.see);
    clearTimeout(this.lineEndTimer);
  }

  /** With `isFinal`, a success does not wait for the end of its line. */
  search(isFinal: boolean = false): void {
    this.isDue = false;
    if (this.isPaused) return;
    const { transcript, patterns } = this;
    const failure = transcript.find(patterns.failOn);
    const success = transcript.find(patterns.exitOn, this.answeredUpTo);
    if (success && (!failure || success.start < failure.start)) return this.pass(success, isFinal);
    if (failure) return this.findings.failed(failure.match);
    if (this.answering) return;
    const question = transcript.find(patterns.rules, this.answeredUpTo);
    if (!question) return transcript.dropOldText();
    this.answering = this.answer(question)
      .catch((error: unknown) => this.findings.broke(error))
      .then(() => {
        this.answering = undefined;
        this.search();
      });
  }

  /** Text comes line by line, and is searched once for all the lines of a read. */
  private readonly see = ({ bytes }: Shown): void => {
    this.transcript.append(bytes);
    if (!this.isDue) process.nextTick(() => this.isDue && this.search());
    this.isDue = true;
  };

  private pass({ match }: Sighting<unknown>, isFinal: boolean): void {
    const isLineOpen = !(match.text + match.after).includes('\n');
    if (!isFinal && isLineOpen && this.patterns.failOn.length > 0) {
      this.lineEndTimer ??= setTimeout(() => this.search(true), LINE_END_MS);
      return;
    }
    this.isPaused = true;
    this.patterns = { failOn: this.patterns.failOn, exitOn: [], rules: [] };
    this.findings.matched(match);
    this.findings.passed(match);
  }

  private async answer({ of: rule, start, end, match }: Sighting<Rule>): Promise<void> {
    // A pattern that matches nothing would match again at once, and for ever.
    this.answeredUpTo = Math.max(end, start + 1);
    this.findings.matched(match);
    const question = this.transcript.sinceLineOf(start);
    const then = await rule.react(match, (bytes) => {
      this.transcript.noteTyped(bytes, false);
      const passwords = [...passwordsIn(bytes, question), ...(rule.passwords ?? [])];
      if (passwords.length === 0 && !rule.isUntraced) return this.console.send(bytes);
      debug('typed: [hidden]');
      if (passwords.length > 0) this.console.maskEcho(passwords, bytes);
      this.console.sendUntraced(bytes);
    });
    if (then !== 'done') return;
    this.patterns = { ...this.patterns, rules: [] };
    this.findings.answered();
  }
}
