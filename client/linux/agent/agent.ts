// The client's end of board-agent.sh: each request is carried out once, whatever the line loses.
import { now } from '../../../process/deadline.ts';
import { fromBytes } from '../../../text/bytes.ts';
import { Failure } from '../../../text/failure.ts';
import { excerpt } from '../../../text/printable.ts';
import { ExitStatus } from '../../runtime/exit-status.ts';
import { boardProgram } from '../../runtime/board-programs.ts';
import { unescaped } from './quoting.ts';
import type { Reply } from './replies.ts';
import { LEAVE, PADDING, pingLines, requestLines, STOP } from './requests.ts';
import type { ShellConsole } from './shell-console.ts';

export interface AgentRequest {
  /** sh code, in printable ASCII. It calls `answer`, or says its serial and some words. */
  readonly code: string;
  /** Lines for that code to read. */
  readonly data?: string;
  /** What a whole answer looks like. */
  readonly answer: RegExp;
  /** How long the answer should take. */
  readonly expectedMs?: number;
}

export interface AgentResponse {
  readonly answer: string;
  /** The lines that came before it. */
  readonly lines: readonly string[];
}

const SENDS_AT_EACH_SPEED = 3;
const SENDS = 12;
const PING_AFTER_MS = 2000;
const SILENCE_MS = 60_000;
const SIGN_OF_LIFE_MS = 4000;
const LEAVING_MS = 2000;
/** Each step slows the typing to a quarter; the first is about 115,200 baud. */
const GAPS_MS = [0, 2, 8, 32];

/** Lines of an encoded file, and the echo of requests where stty is missing. */
const OUR_OWN_LINE = /^(\S* *|#.*|( +[\da-f]{2})+ *)$/;

export class Agent {
  /** Whether the agent may still be running. */
  isThere = true;
  /** A request or a command is under way, or its wait was interrupted. */
  isBusy = false;
  /** That of the last request that was carried out. */
  serial = 0;
  /** How many scratch files commands have left for their stderr. */
  errorFiles = 0;
  hasScratch = false;
  checksOutput = true;
  /** A job of ours has ended since we last looked. */
  hasNews = false;
  /** A command has changed the terminal's modes, as `stty sane` does. */
  private hasOtherModes = false;
  private readonly programs = new Set<string>();
  private pings = 0;
  private openLine = '';

  /** `silenceSeconds` is the user's limit on a silent console, if there is one. */
  constructor(
    readonly console: ShellConsole,
    readonly silenceSeconds: number,
  ) {}

  async ask(request: AgentRequest): Promise<AgentResponse> {
    this.isBusy = true;
    for (let sends = 1; sends <= SENDS; sends++) {
      const lines: string[] = [];
      const typed = requestLines(this.serial + 1, request.code) + (request.data ?? '');
      // The code's copy and the data would show a password in a spelling that no mask knows.
      await this.console.type(typed, unescaped(request.code));
      const answer = await this.awaitAnswer(request, lines).finally(() => {
        if (this.openLine !== '') this.collect('\n', lines);
      });
      if (answer !== undefined) {
        this.serial++;
        this.isBusy = false;
        this.hasOtherModes ||= lines.some((line) => line.startsWith('#+'));
        return { answer, lines };
      }
      if (sends % SENDS_AT_EACH_SPEED === 0) this.slowDown();
    }
    throw lossyLine();
  }

  /** Asks, and fails in the board's own words if it answers "refused". */
  async askOrFail(request: AgentRequest): Promise<AgentResponse> {
    const answer = new RegExp(`^refused$|${request.answer.source}`);
    const response = await this.ask({ ...request, answer });
    if (response.answer !== 'refused') return response;
    const words = response.lines.find((line) => !OUR_OWN_LINE.test(line));
    // sh begins its own errors with its name and a line number.
    const reason = words?.replace(/^[-\w/]*sh: ((eval|line \d+|\d+): )*/, '');
    const message = excerpt(fromBytes(reason ?? 'the board refused, and gave no reason'), 200);
    throw new Failure(message, ExitStatus.commandFailed);
  }

  /** Has $scratch set on the board. */
  async needScratch(): Promise<void> {
    if (this.hasScratch) return;
    const code = 'find_scratch&&answer ok||answer none';
    const { answer } = await this.ask({ code, answer: /^(ok|none)$/ });
    if (answer === 'none') {
      const message = 'the board has no folder that we may write to; set TMPDIR there';
      throw new Failure(message, ExitStatus.commandFailed);
    }
    this.hasScratch = true;
  }

  /** sh code that defines the functions of these programs, for the next request to begin with. */
  definitions(...names: Parameters<typeof boardProgram>[0][]): string {
    const missing = names.filter((name) => !this.programs.has(name));
    for (const name of missing) this.programs.add(name);
    return missing.map((name) => `${boardProgram(name)};`).join('');
  }

  /** Shows what the console prints, until there is news, `isOver` says so, or `deadline` passes. */
  async awaitNews(deadline: number, isOver: () => boolean): Promise<void> {
    while (!this.hasNews && !isOver() && now() < deadline) {
      const got = await this.console.next(deadline, isOver);
      if (got?.kind === 'text') this.console.show(got.bytes);
      if (got?.kind === 'reply') this.noteReply(got.body);
    }
  }

  async stopCheckingOutput(): Promise<void> {
    await this.askOrFail({ code: boardProgram('unchecked'), answer: /^ok$/ });
    this.checksOutput = false;
  }

  /** stty runs only when echo or line ends show the need, since it takes as long as a command. */
  async restoreModes(): Promise<void> {
    if (!this.hasOtherModes || this.console.lineEnd === undefined) return;
    await this.ask({ code: 'modes;answer ok', answer: /^ok$/ });
    this.hasOtherModes = false;
  }

  /** The words of `reply`, if it is to the last request. */
  wordsOf({ body, lineEnd }: Reply): string | undefined {
    this.hasOtherModes ||= lineEnd !== this.console.lineEnd;
    return body.startsWith(`${this.serial} `) ? body.slice(body.indexOf(' ') + 1) : undefined;
  }

  ping(): Promise<void> {
    return this.console.type(pingLines(++this.pings));
  }

  /** Leaves the replies to the wait in progress, and works while the console is interrupted. */
  async isAnswering(mayType: boolean): Promise<boolean> {
    if (mayType) this.console.raw.send(pingLines(++this.pings));
    const hasAnswered = await this.console.hearsReply(SIGN_OF_LIFE_MS);
    // What we typed later might reach the bootloader, and stop its countdown.
    this.isThere &&= hasAnswered;
    return hasAnswered;
  }

  slowDown(): void {
    this.console.gapMs = GAPS_MS.find((gap) => gap > this.console.gapMs) ?? this.console.gapMs;
  }

  /** Ends what is running, and waits a moment for the console's modes to be put back. */
  async leave(): Promise<void> {
    if (!this.isThere) return;
    this.isThere = false;
    for (const keys of [this.isBusy ? STOP : LEAVE, PADDING + STOP]) {
      await this.console.type(keys);
      for await (const got of this.console.until(now() + LEAVING_MS))
        if (got.kind === 'reply' && got.body === 'gone') return;
    }
  }

  private noteReply(body: string | undefined): void {
    if (body === 'gone') throw this.noteGone();
    this.hasNews ||= body === '!';
  }

  /** Keeps what the board prints before its answer, and shows errors and other programs' lines. */
  private collect(bytes: string, lines: string[]): void {
    const whole = (this.openLine + bytes).split('\n');
    this.openLine = whole.pop() ?? '';
    for (const line of whole) {
      lines.push(line);
      if (!OUR_OWN_LINE.test(line)) this.console.show(`${line}\n`);
    }
  }

  /** Undefined if the request has not been carried out. */
  private async awaitAnswer(request: AgentRequest, lines: string[]): Promise<string | undefined> {
    const expectedMs = request.expectedMs ?? request.code.length;
    const giveUpAt = now() + SILENCE_MS + 10 * expectedMs;
    let pingAt = now() + PING_AFTER_MS + 2 * expectedMs;
    let ping: number | undefined;
    let wasGarbled = false;
    while (now() < giveUpAt) {
      const got = await this.console.next(pingAt);
      if (got?.kind === 'text') this.collect(got.bytes, lines);
      const body = got?.kind === 'reply' ? got.body : undefined;
      const [, serial, words = ''] = /^(\d+) (.*)/.exec(body ?? '') ?? [];
      const isOurs = serial === String(this.serial + 1);
      if (isOurs && request.answer.test(words)) return words;
      wasGarbled ||= isOurs;
      this.noteReply(body);
      if (ping !== undefined && body === `?${ping}` && !wasGarbled) return undefined;
      if (now() >= pingAt || !got || (ping === undefined && body?.startsWith('='))) {
        ping ??= ++this.pings;
        await this.console.type((request.data ? PADDING : '') + pingLines(ping));
        pingAt = now() + PING_AFTER_MS;
      }
    }
    throw this.silence();
  }

  silence(): Failure {
    const message = `the board's shell stopped answering before ${this.console.awaited}`;
    return new Failure(message, ExitStatus.timeout);
  }

  noteGone(): Failure {
    this.isThere = false;
    const message = `the board's shell ended before ${this.console.awaited}`;
    return new Failure(message, ExitStatus.commandFailed);
  }
}

export function lossyLine(): Failure {
  const advice = "check the cable and the baud rate, or lower the kernel's console log level";
  return new Failure(`the console keeps damaging what is sent; ${advice}`, ExitStatus.labFault);
}
