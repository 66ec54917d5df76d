// The client's end of board-agent.sh: each request is carried out once, whatever the line loses.
import { Failure } from '../../../text/failure.ts';
import { ExitStatus } from '../../ground/exit-status.ts';
import type { SystemConsole } from '../console/system-console.ts';
import { Remarks } from './remarks.ts';
import { PADDING, pingLines, requestLines, STOP } from './requests.ts';

export interface Request {
  /** sh code, in printable ASCII. It calls `answer`, or says its serial and some words. */
  readonly code: string;
  /** Lines for that code to read. */
  readonly data?: string;
  /** What a whole answer looks like. */
  readonly answer: RegExp;
  /** How long the answer should take. */
  readonly expectedMs?: number;
}

export interface Response {
  readonly answer: string;
  /** The lines that came before it. */
  readonly lines: readonly string[];
}

const SENDS_AT_EACH_SPEED = 3;
const SENDS = 12;
const PING_AFTER_MS = 2000;
const SILENCE_MS = 60_000;
const LEAVING_MS = 2000;
/** Each step slows the typing to a quarter; the first is about 115,200 baud. */
const GAPS_MS = [0, 2, 8, 32];

export class Agent {
  /** Whether the agent may still be running. */
  isThere = true;
  private serial = 0;
  private pings = 0;

  constructor(readonly console: SystemConsole) {}

  async ask(request: Request): Promise<Response> {
    for (let sends = 1; sends <= SENDS; sends++) {
      const remarks = new Remarks(this.console);
      await this.console.type(requestLines(this.serial + 1, request.code) + (request.data ?? ''));
      const answer = await this.awaitAnswer(request, remarks).finally(() => remarks.finish());
      if (answer !== undefined) {
        this.serial++;
        return { answer, lines: remarks.lines };
      }
      if (sends % SENDS_AT_EACH_SPEED === 0) this.slowDown();
    }
    throw lossyLine();
  }

  /** The words of a reply to the last request. */
  wordsOf(body: string): string | undefined {
    return body.startsWith(`${this.serial} `) ? body.slice(body.indexOf(' ') + 1) : undefined;
  }

  ping(): Promise<void> {
    return this.console.type(pingLines(++this.pings));
  }

  slowDown(): void {
    this.console.gapMs = GAPS_MS.find((gap) => gap > this.console.gapMs) ?? this.console.gapMs;
  }

  /** Ends what is running, and waits a moment for the console's modes to be put back. */
  async leave(): Promise<void> {
    if (!this.isThere) return;
    this.isThere = false;
    this.console.dialogue.send(STOP);
    const deadline = Date.now() + LEAVING_MS;
    for await (const got of this.console.until(deadline))
      if (got.kind === 'reply' && got.body === 'gone') return;
    this.console.dialogue.send(PADDING + STOP);
  }

  /** Undefined if the request has not been carried out. */
  private async awaitAnswer(request: Request, remarks: Remarks): Promise<string | undefined> {
    const expectedMs = request.expectedMs ?? 0;
    const giveUpAt = Date.now() + SILENCE_MS + 10 * expectedMs;
    let pingAt = Date.now() + PING_AFTER_MS + 2 * expectedMs;
    let ping: number | undefined;
    let wasGarbled = false;
    while (Date.now() < giveUpAt) {
      const got = await this.console.next(pingAt);
      if (got?.kind === 'text') remarks.add(got.bytes);
      const body = got?.kind === 'reply' ? got.body : undefined;
      const [, serial, words = ''] = /^(\d+) (.*)/.exec(body ?? '') ?? [];
      const isOurs = serial === String(this.serial + 1);
      if (isOurs && request.answer.test(words)) return words;
      wasGarbled ||= isOurs;
      if (body === 'gone') throw this.noteGone();
      if (ping !== undefined && body === `?${ping}` && !wasGarbled) return undefined;
      if (Date.now() >= pingAt || !got || (ping === undefined && body?.startsWith('='))) {
        ping ??= ++this.pings;
        await this.console.type((request.data ? PADDING : '') + pingLines(ping));
        pingAt = Date.now() + PING_AFTER_MS;
      }
    }
    const message = `the board's shell stopped answering before ${this.console.awaited}`;
    throw new Failure(message, ExitStatus.timeout);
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
