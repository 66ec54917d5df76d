// Holds console text against the user's patterns: success, failure and answers.
import { debug } from '../../text/debug.ts';
import type { Dialogue } from '../console/dialogue.ts';
import type { Match, Rule } from '../console/rule.ts';
import type { Goals } from './goals.ts';
import { type Sighting, Transcript } from './reading/transcript.ts';

/** The rest of a line may turn "Tests done" into a failure, but a prompt's line never ends. */
const LINE_END_MS = 100;
const ASKS_FOR_SECRET = /pass(word|phrase)[^\n]*\s*$/i;

export interface Findings {
  /** `rest` is the text from the start of the line that matched. */
  passed(rest: string): void;
  failed(match: Match): void;
  /** A rule has ended the matching, as --send does. */
  answeredLast(): void;
  /** A rule's Perl callback has died. */
  broke(error: unknown): void;
}

export class Judge {
  private readonly transcript = new Transcript();
  private exitOn: Goals['exitOn'];
  private rules: readonly Rule[];
  /** Text before this place has been answered. */
  private answeredUpTo = 0;
  private answering?: Promise<void>;
  private lineEndTimer?: NodeJS.Timeout;
  private isResting = false;

  constructor(
    private readonly dialogue: Dialogue,
    private readonly goals: Goals,
    private readonly findings: Findings,
  ) {
    this.exitOn = goals.interacts ? goals.exitOn : [];
    this.rules = goals.interacts ? goals.rules : [];
  }

  see(bytes: string): void {
    if (this.isResting) return;
    this.transcript.append(bytes);
    this.search(false);
  }

  noteKeys(bytes: string): void {
    this.transcript.noteTyped(bytes, true);
  }

  /** Resolves when all that was seen has been judged, since nothing more will come. */
  async conclude(): Promise<void> {
    while (this.answering) await this.answering;
    this.decide();
  }

  /** Judges what was seen without waiting for the end of its line. */
  decide(): void {
    this.search(true);
  }

  /** After a verdict the judge rests. This sets it to look for failures again, on a new line. */
  resume(): void {
    this.isResting = false;
    this.see('\n');
  }

  rest(): void {
    this.isResting = true;
    clearTimeout(this.lineEndTimer);
  }

  private search(isFinal: boolean): void {
    if (this.isResting) return;
    const failure = this.transcript.find(this.goals.failOn);
    const success = this.transcript.find(this.exitOn, this.answeredUpTo);
    if (success && (!failure || success.start < failure.start)) return this.pass(success, isFinal);
    if (failure) {
      this.rest();
      return this.findings.failed(failure.match);
    }
    if (this.answering) return;
    const question = this.transcript.find(this.rules, this.answeredUpTo);
    if (!question) return this.transcript.dropOldText();
    this.answering = this.answer(question)
      .catch((error: unknown) => this.findings.broke(error))
      .then(() => {
        this.answering = undefined;
        this.search(false);
      });
  }

  private pass({ start, match }: Sighting<unknown>, isFinal: boolean): void {
    if (!isFinal && this.goals.failOn.length > 0 && !(match.text + match.after).includes('\n')) {
      this.lineEndTimer ??= setTimeout(() => this.decide(), LINE_END_MS);
      return;
    }
    this.rest();
    [this.exitOn, this.rules] = [[], []];
    this.findings.passed(this.transcript.sinceLineOf(start));
  }

  private async answer({ of: rule, start, end, match }: Sighting<Rule>): Promise<void> {
    // A pattern that matches nothing would match again at once, and for ever.
    this.answeredUpTo = Math.max(end, start + 1);
    const isSecret = ASKS_FOR_SECRET.test(this.transcript.sinceLineOf(start));
    const then = await rule.react(match, (bytes) => {
      this.transcript.noteTyped(bytes, false);
      if (!isSecret) return this.dialogue.send(bytes);
      debug('typed: [hidden]');
      this.dialogue.sendUntraced(bytes);
    });
    if (then === 'continue') return;
    [this.exitOn, this.rules] = [[], []];
    this.findings.answeredLast();
  }
}
