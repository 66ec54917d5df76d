// A command's output, as the board's own copy confirms it. The console may lose and change bytes,
// and others print to it too. So text is held until its checksum is right, or else fetched again.
import { now } from '../../process/deadline.ts';
import { Failure } from '../../text/failure.ts';
import { ExitStatus } from '../runtime/exit-status.ts';
import { promptOf } from './login/prompts.ts';
import { type Agent, lossyLine } from './agent/agent.ts';
import type { Reply } from './agent/replies.ts';
import { MARK_END, partRequest, STOP, XON } from './agent/requests.ts';

export interface Ending {
  /** Absent if the board has cut the output, whose rest then waits in its pipe. */
  readonly status?: number;
  /** Whether its stderr waits in a scratch file. Absent while a job that it has left holds that. */
  readonly hasErrors?: boolean;
}

export interface OutputReceiver {
  readonly onOutput: (bytes: string) => void;
  /** Gets the text that a silent board has not confirmed, and that may yet come as output. */
  readonly onDoubt?: (bytes: string) => void;
  /** All text passes for output at once, and we type as little as we can. */
  readonly isUnchecked?: boolean;
  readonly keepsErrorsApart?: boolean;
}

/** Each figure comes twice, so that a lost digit cannot turn 10 into 0. */
const EXIT = /^exit (\d+) \1$/;
const SUM = /^sum ([\w-]+) (end|cut) \2$/;
const ERRORS = /^errors ([01])\1$/;
const HEX_LINE = /^([\da-f]{2}( +|$))+$/;
/** The shortest time between two checks. Each starts three programs on the board. */
const CHECK_EVERY_MS = 100;
/** The wait for an answer doubles each time that none comes. */
const ANSWER_MS = { first: 2000, longest: 32_000 };
/** The exit status comes at about the same time as the checksum. */
const STATUS_MS = 500;
const PART_BYTES = { fewest: 48, first: 2048, most: 64 << 10 };
const GIVE_UP_AFTER = 20;
/** A prompt may be the command's own, on a board that is too busy to answer at once. */
const UNANSWERED_PINGS = 15;
/** After such a silence, the board must show that it has not frozen, within so many more. */
const SILENCE = { ms: 30_000, most: 4 };
const TAIL_BYTES = 512;

async function hasChecksum(bytes: string, sum: string): Promise<boolean> {
  if (sum === '-') return bytes === '';
  // node:crypto loads only here, to keep a plain --run quick.
  return (await import('./agent/checksums.ts')).hasChecksum(Buffer.from(bytes, 'latin1'), sum);
}

function decode(lines: readonly string[]): string {
  const encoding = lines.every((line) => HEX_LINE.test(line)) ? 'hex' : 'base64';
  return Buffer.from(lines.join('').replaceAll(' ', ''), encoding).toString('latin1');
}

/** What follows the output of the request `serial`, in the board's copy or in its pipe. */
export function markOf(agent: Agent, serial: number, word: 'end' | 'cut' = 'end'): string {
  return `<${agent.console.token}:${serial} ${word}>\n`;
}

export class OutputReader {
  private status?: number;
  private hasErrors?: boolean;
  private isCut = false;
  /** That of the whole output. None comes while a job that the command has left holds its pipe. */
  private sum?: string;
  /** All of the output has been on the line. */
  private hasPassed = false;
  private confirmed = '';
  private held = '';
  /** Text that is not the output's next bytes, but may hold what others have printed. */
  private rejected = '';
  /** How much had been confirmed when the last such text was shown. */
  private sortedBytes = 0;
  private tail = '';
  private pings = 0;
  private pingAt = Infinity;
  private heardAt = now();
  private silences = 0;
  private partLines: string[] = [];
  private part?: { readonly words: string; readonly lines: readonly string[] };
  private partBytes: number = PART_BYTES.first;
  private answerMs: number = ANSWER_MS.first;
  private readonly endMark: string;

  /** Make it once the agent has begun the command. */
  constructor(
    private readonly agent: Agent,
    private readonly receiver: OutputReceiver,
  ) {
    this.endMark = markOf(agent, agent.serial);
  }

  /** `words` and `text` have come already. A failure passes the rest on as it came. */
  async read(words: string, text: string): Promise<Ending> {
    this.noteText(text);
    this.noteWords(words);
    try {
      await this.follow();
      if (!this.receiver.isUnchecked) await this.confirmRest();
      if (this.isCut) return {};
      if (this.receiver.keepsErrorsApart)
        await this.hear(() => this.hasErrors !== undefined, CHECK_EVERY_MS);
      if (this.sum === undefined) await this.leavePipeToJob();
      return { status: this.status, hasErrors: this.hasErrors };
    } catch (error) {
      const isDamaged = error instanceof Failure && error.status === ExitStatus.labFault;
      if (isDamaged) throw error;
      const { console } = this.agent;
      console.raw.emit('unconfirmed');
      this.receiver.onOutput(this.held + console.flush());
      throw error;
    }
  }

  /** Confirms the output as it comes. While the command runs, only new text makes us type. */
  private async follow(): Promise<void> {
    let pauseMs = CHECK_EVERY_MS;
    let unanswered = 0;
    let markAt = 0;
    const hasEnded = (): boolean => this.status !== undefined;
    const isOver = (): boolean => this.hasPassed && (hasEnded() || this.isCut);
    const hasNews = (): boolean => this.held.length > unanswered;
    const needsMark = (): boolean => hasEnded() && markAt === 0;
    for (;;) {
      const limitMs = hasEnded() ? ANSWER_MS.first : Infinity;
      const isSilent = !(await this.hear(() => hasNews() || needsMark() || isOver(), limitMs));
      await this.hear(isOver, pauseMs);
      if (isOver() || (hasEnded() && isSilent)) return;
      const checkedAt = now();
      if (hasEnded() && checkedAt >= markAt) {
        markAt = checkedAt + ANSWER_MS.first;
        await this.agent.console.type(MARK_END);
      }
      // The system may be down, and what we typed might stop its bootloader's countdown.
      if (!hasNews() || this.agent.console.raw.reader.doubt) continue;
      const { held } = this;
      const isAnswered = await this.checkHeld(isOver);
      if (!isAnswered && !isOver()) this.receiver.onDoubt?.(held.slice(unanswered));
      unanswered = isAnswered ? 0 : held.length;
      if (isAnswered && this.rejected !== '') await this.fetchRest(isOver);
      pauseMs = Math.max(CHECK_EVERY_MS, Math.min(now() - checkedAt, ANSWER_MS.first));
    }
  }

  private async confirmRest(): Promise<void> {
    const { held, sum } = this;
    if (sum === 'failed') throw new UncheckedOutput();
    if (sum !== undefined && (await hasChecksum(this.confirmed + held, sum))) {
      this.held = '';
      this.confirm(held);
    } else {
      if (held !== '') await this.checkHeld();
      await this.fetchRest();
      this.rejected += this.held;
      this.held = '';
    }
    this.showOthersText();
  }

  /** Confirms or rejects the text that is held. Returns false if the board has not answered. */
  private async checkHeld(isOver?: () => boolean): Promise<boolean> {
    const { held } = this;
    const isRight = await this.isNext(held, isOver);
    if (isRight === undefined) return false;
    this.held = this.held.slice(held.length);
    if (isRight) this.confirm(held);
    else this.rejected += held;
    return true;
  }

  /** Fetches the rest of the board's copy. With `isOver`, the command runs, and we may try later. */
  private async fetchRest(isOver?: () => boolean): Promise<void> {
    let isCopyCut = false;
    for (let failures = 0; failures < GIVE_UP_AFTER; failures++) {
      const count = this.partBytes;
      const lines = (await this.askForPart(count, ' +', isOver))?.lines;
      const bytes = decode(lines ?? []);
      const isRight = lines && (await this.isNext(bytes, isOver));
      if (isRight === undefined && (isOver || this.answerMs > ANSWER_MS.longest)) break;
      if (isRight === false) this.partBytes = Math.max(PART_BYTES.fewest, count >> 1);
      if (!isRight) continue;
      const marks = [this.endMark, markOf(this.agent, this.agent.serial, 'cut')];
      const [ended = -1, cut = -1] = marks.map((mark) => bytes.indexOf(mark));
      const end = ended >= 0 ? ended : cut;
      this.isCut ||= cut >= 0;
      const isFull = bytes.length === count;
      // A full part may end inside the mark.
      const output = bytes.slice(0, end >= 0 ? end : isFull ? -this.endMark.length : undefined);
      this.confirm(output);
      if (end >= 0 || (isOver && !isFull)) return isOver && this.showOthersText();
      if (isFull) this.partBytes = Math.min(PART_BYTES.most, Math.ceil(count * 1.25));
      isCopyCut = output === '';
      if (!isCopyCut) failures = 0;
      else {
        // The mark may only be late, or our request for it was lost.
        await this.agent.console.type(MARK_END);
        await this.hear(() => false, CHECK_EVERY_MS);
      }
    }
    if (!isOver) throw isCopyCut ? new UncheckedOutput() : lossyLine();
  }

  /** Whether the board's copy goes on with `bytes`. Undefined if the board has not answered. */
  private async isNext(bytes: string, isOver?: () => boolean): Promise<boolean | undefined> {
    const part = await this.askForPart(bytes.length, '', isOver);
    return part && hasChecksum(bytes, part.words.slice(part.words.lastIndexOf(' ') + 1));
  }

  private async askForPart(
    count: number,
    mode: '' | ' +',
    isOver: () => boolean = () => false,
  ): Promise<OutputReader['part']> {
    const place = `${this.confirmed.length + 1} ${count}`;
    const request = partRequest(place + mode);
    const answer = new RegExp(`^${place} ${mode ? '\\+' : '\\w*'}$`);
    const isAnswered = (): boolean => answer.test(this.part?.words ?? '');
    const { length } = this.held;
    this.part = undefined;
    await this.agent.console.type(request);
    // On a slow line, a part takes long to come.
    for (let lines = -1; lines !== this.partLines.length && !isAnswered();) {
      lines = this.partLines.length;
      await this.hear(() => isAnswered() || isOver(), this.answerMs);
    }
    // Without stty, the board echoes what we type.
    this.held = this.held.slice(0, length) + this.held.slice(length).replace(request, '');
    if (isAnswered()) return this.part;
    if (!isOver()) this.answerMs = 2 * Math.min(this.answerMs, ANSWER_MS.longest);
    return undefined;
  }

  /** The job keeps `tee`, which must outlive the runner. The next command gets a new pipe. */
  private async leavePipeToJob(): Promise<void> {
    const code = `to_runner 'kill -9 $!';t rm -f "$kept" "$pipe";answer ok`;
    await this.agent.ask({ code, answer: /^ok$/ });
  }

  private confirm(bytes: string): void {
    this.confirmed += bytes;
    this.receiver.onOutput(bytes);
  }

  /** Shows the rejected lines that are no part of the output, such as a daemon's. */
  private showOthersText(): void {
    const { rejected } = this;
    if (rejected === '') return;
    this.rejected = '';
    const output = this.confirmed.slice(Math.max(0, this.sortedBytes - rejected.length));
    this.sortedBytes = this.confirmed.length;
    const whole = new Set(output.split(/\r*\n/));
    const ends = output.slice(0, PART_BYTES.most) + output.slice(-PART_BYTES.most);
    for (const line of rejected.split(/\r*\n/))
      if (!whole.has(line) && !ends.includes(line)) this.agent.console.show(`${line}\n`);
  }

  /** Takes in what arrives, and returns whether `isDone` came true in time. */
  private async hear(isDone: () => boolean, withinMs: number): Promise<boolean> {
    const deadline = now() + withinMs;
    while (!isDone()) {
      if (now() >= deadline) return false;
      if (now() >= this.pingAt) await this.ping();
      const silentAt = this.heardAt + Math.min(SILENCE.ms, (this.agent.silenceSeconds * 1000) / 2);
      if (now() >= silentAt) await this.noteSilence();
      const got = await this.agent.console.next(Math.min(deadline, this.pingAt, silentAt));
      if (got && got.kind !== 'kernel') {
        this.heardAt = now();
        this.silences = 0;
      }
      if (got?.kind === 'text') this.noteText(got.bytes);
      if (got?.kind === 'reply') this.noteReply(got);
    }
    return true;
  }

  /**
   * A command may be silent for as long as it likes. But if the text ends in what looks like a
   * prompt, the shell may have been killed, and the agent must show that it is still there.
   */
  private noteText(bytes: string): void {
    if (this.receiver.isUnchecked) this.receiver.onOutput(bytes);
    else if (this.hasPassed) this.agent.console.show(bytes);
    else this.held += bytes;
    this.tail = (this.tail + bytes).slice(-TAIL_BYTES);
    const isAtPrompt = !['none', 'unknown'].includes(promptOf(this.tail));
    if (this.pings === 0 && !this.hasPassed)
      this.pingAt = isAtPrompt ? now() + ANSWER_MS.first : Infinity;
  }

  private async noteSilence(): Promise<void> {
    this.heardAt = now();
    if (this.receiver.isUnchecked) return;
    // The answer to a ping would keep the user's own limit from ever being reached.
    if (this.agent.silenceSeconds < Infinity) return this.agent.console.type(XON);
    if (this.silences++ === SILENCE.most) throw this.agent.silence();
    await this.agent.ping();
  }

  private async ping(): Promise<void> {
    if (this.pings++ === UNANSWERED_PINGS) {
      // A part of the agent may be left, and would take a line from the prompt.
      this.agent.console.raw.send(STOP);
      throw this.agent.noteGone();
    }
    await this.agent.ping();
    this.pingAt = now() + ANSWER_MS.first;
  }

  private noteReply(reply: Reply): void {
    const { body } = reply;
    if (body === 'gone') throw this.agent.noteGone();
    if (body.startsWith('+')) this.partLines.push(body.slice(1));
    if (body.startsWith('%')) {
      this.part = { words: body.slice(1), lines: this.partLines };
      this.partLines = [];
    }
    this.noteWords(this.agent.wordsOf(reply) ?? '');
  }

  private noteWords(words: string): void {
    const [, status] = EXIT.exec(words) ?? [];
    const [, sum, ending = words] = SUM.exec(words) ?? [];
    const [, isEmpty] = ERRORS.exec(words) ?? [];
    if (status !== undefined) this.status = Number(status);
    if (isEmpty !== undefined) this.hasErrors = isEmpty === '0';
    if (words === 'busy' || status !== undefined) {
      this.pingAt = Infinity;
      this.pings = 0;
    }
    if (ending !== 'end' && ending !== 'cut') return;
    this.sum ??= sum;
    this.isCut ||= ending === 'cut';
    // The line may have lost the exit status, which the agent repeats for a ping.
    if (this.status === undefined && !this.isCut && !this.receiver.isUnchecked)
      this.pingAt = now() + STATUS_MS;
    this.hasPassed = true;
  }
}

export class UncheckedOutput extends Failure {
  constructor() {
    const needs = 'that needs room in /dev/shm or /tmp, tee, mkfifo, tail, head and md5sum';
    const message = `the board cannot confirm that a command's output has arrived whole; ${needs}`;
    super(message, ExitStatus.labFault);
  }
}
