// Sends a file over the console, to a bootloader's loady.
//
// lrzsz's sb would have to be installed, and waits for each block's answer. Over ssh, that wait
// leaves the line idle for a third of the time. So the next block is sent before the answer is due.
import { readFileSync } from 'node:fs';
import { causeOf } from '../../../text/failure.ts';
import type { BoardConsole } from '../../console/console.ts';
import type { Line } from '../../console/lines.ts';
import { labFault, usageError } from '../../runtime/exit-status.ts';
import { Progress } from '../../runtime/progress.ts';
import type { BootFile } from '../loader.ts';
import { lastWords } from './answers.ts';
import type { CommandLine, CommandReply } from './command-line.ts';
import { DEFAULT_LIMIT_SECONDS, type Wording } from './dialect.ts';
import { CTRL_C } from './stop-keys.ts';

const SOH = '\x01';
const STX = '\x02';
const EOT = '\x04';
const ACK = '\x06';
const CANCEL = '\x18'.repeat(16);
/** U-Boot refuses a block with the letter that invites the first. */
const REPLIES = /[\x06\x15C]/g;
const READY = /^## Ready for binary/;
const LEAVING = /## (Total|Binary)|xyzModem/;
/** The replies in an answer: up to the end of their line, or to the words that share it. */
const AMONG_WORDS = /^.*[\x06\x15\x18].*?(?=## |xyzModem|succeeded|$)|^C+(?![a-z])/gm;

/** A receiver skips it between blocks. It stands in for a lost byte, which spares a time-out. */
const FILLER = '    ';
/**
 * What terminal programs, ssh and a pty act on, each followed by what undoes that. It fills the
 * first block, so a console that eats such bytes is found before it has seen any of the file's.
 */
const TOUCHY_BYTES = `${Array.from({ length: 32 }, (_, byte) => `${String.fromCharCode(byte)}\r`).join('')}~~\x11\x7f\xff\xff\r\n`;

/** Each attempt that fails is followed by a more careful one. */
const ATTEMPTS = [
  { blockBytes: 1024, mayOverlap: true },
  { blockBytes: 1024, mayOverlap: false },
  { blockBytes: 128, mayOverlap: false },
] as const;
/** A receiver that has missed a block says so within 5 s. */
const REPLY_MS = 8000;
const MAX_TRIES = { header: 4, block: 16, silent: 3 };
/** U-Boot drops all that comes until the line has been quiet for 2 s. */
const CANCELLING = { tries: 4, everyMs: 3000 };
const SETTLING_MS = 1000;
const SLOWEST_BYTES_PER_SECOND = 50;

type Manner = (typeof ATTEMPTS)[number];

function crc16(data: string): number {
  let crc = 0;
  for (let at = 0; at < data.length; at++) {
    crc ^= data.charCodeAt(at) << 8;
    for (let bit = 0; bit < 8; bit++) crc = ((crc << 1) ^ (crc & 0x8000 ? 0x1021 : 0)) & 0xffff;
  }
  return crc;
}

function block(number: number, data: string, size: number, padding: string = '\0'): string {
  const padded = data.padEnd(size, padding);
  const crc = crc16(padded);
  const head = (size === 128 ? SOH : STX) + String.fromCharCode(number & 0xff, ~number & 0xff);
  return head + padded + String.fromCharCode(crc >> 8, crc & 0xff);
}

/** One attempt. Its methods resolve to whether the receiver has taken what they sent. */
class Sender {
  /** The bootloader has left its command, so whatever we sent now would be typed at its prompt. */
  isOver = false;
  isReady = false;
  hasBegun = false;
  private replies = '';
  /** The longest that a good block has taken. */
  private blockMs = 0;

  constructor(
    private readonly console: BoardConsole,
    private readonly content: Buffer,
    private readonly manner: Manner,
    private readonly progress: Progress,
  ) {}

  hear(bytes: string): void {
    if (this.isReady) this.replies += bytes.match(REPLIES)?.join('') ?? '';
  }

  hearLine({ text, isWhole }: Line): void {
    if (this.isReady) this.isOver ||= LEAVING.test(text);
    else if (isWhole) this.isReady = READY.test(text);
    else if (/^C+$/.test(text)) {
      // Noise has spoilt the line before this invitation.
      this.isReady = true;
      this.replies = 'C';
    }
  }

  async send(name: string): Promise<boolean> {
    this.hasBegun = await this.sendHeader(name);
    return this.hasBegun && (await this.sendBlocks()) && (await this.sendEnd());
  }

  /** Undefined after a silence. */
  private async reply(milliseconds: number = REPLY_MS): Promise<string | undefined> {
    await this.console.until(() => this.replies !== '' || this.isOver, milliseconds);
    const [reply] = this.replies;
    this.replies = this.replies.slice(1);
    return reply;
  }

  private write(bytes: string): void {
    if (!this.isOver) this.console.sendUntraced(bytes);
  }

  private async sendHeader(name: string): Promise<boolean> {
    const header = block(0, `${name}\0${this.content.length} \0${TOUCHY_BYTES}`, 128);
    await this.reply();
    for (let tries = 0; tries < MAX_TRIES.header && this.isReady && !this.isOver; tries++) {
      this.replies = '';
      const sentAt = performance.now();
      this.write(header);
      if ((await this.reply()) !== ACK) continue;
      this.blockMs = (performance.now() - sentAt) * (this.manner.blockBytes / 128);
      return true;
    }
    return false;
  }

  private get count(): number {
    return Math.ceil(this.content.length / this.manner.blockBytes);
  }

  private writeBlock(index: number): void {
    const { blockBytes } = this.manner;
    const data = this.content.toString('latin1', index * blockBytes, (index + 1) * blockBytes);
    // U-Boot takes no EOT after other bytes.
    const filler = index + 1 < this.count ? FILLER : '';
    this.write(block(index + 1, data, blockBytes, '\x1a') + filler);
  }

  private async sendBlocks(): Promise<boolean> {
    const { count, manner } = this;
    let taken = 0;
    let sent = 0;
    // A board that is busy as the next block begins loses it each time, so errors end the overlap.
    let overlapsFrom = manner.mayOverlap ? 0 : Infinity;
    let patience = 4;
    // Other receivers than U-Boot invite the first block.
    let mayInvite = true;
    while (taken < count) {
      while (sent < Math.min(count, taken + (taken >= overlapsFrom ? 2 : 1)))
        this.writeBlock(sent++);
      const reply = await this.reply();
      if (reply === 'C' && mayInvite) {
        mayInvite = false;
        continue;
      }
      mayInvite = false;
      if (reply === ACK) taken++;
      else {
        const agreed = await this.recover(taken, sent);
        if (agreed === undefined) return false;
        taken = agreed;
        sent = agreed;
        patience *= 2;
        overlapsFrom = Math.max(overlapsFrom, taken + patience);
      }
      this.progress.set(Math.min(this.content.length, taken * manner.blockBytes));
    }
    return true;
  }

  /**
   * Answers have no numbers, and noise may have cost or forged one. But a block that is sent alone
   * and is acknowledged is surely the receiver's last. Resolves to the number of blocks that it has.
   */
  private async recover(taken: number, sent: number): Promise<number | undefined> {
    const guesses = [taken, taken, sent - 1, taken, Math.max(0, taken - 1)];
    if (sent - taken > 1) await this.reply(2 * this.blockMs + 200);
    for (let tries = 0, silent = 0; tries < MAX_TRIES.block && !this.isOver; tries++) {
      const index = guesses[tries % guesses.length] ?? taken;
      this.replies = '';
      this.writeBlock(index);
      const reply = await this.reply();
      if (reply === ACK) return index + 1;
      if (reply === undefined && ++silent === MAX_TRIES.silent) break;
    }
    return undefined;
  }

  private async sendEnd(): Promise<boolean> {
    for (let tries = 0; tries < MAX_TRIES.header && !this.isOver; tries++) {
      this.replies = '';
      this.write(EOT);
      if ((await this.reply()) !== ACK) continue;
      while ((await this.reply()) === ACK) continue;
      // An empty name says that no other file follows.
      this.write(block(0, '', 128));
      return true;
    }
    return this.isOver;
  }
}

export interface Transfer {
  readonly file: BootFile;
  /** It starts the receiver. */
  readonly command: string;
  /** The receiver is told this name, which must be short. */
  readonly name: string;
  /** Whether the command's answer says that a file of this size has arrived. */
  readonly hasArrived: (answer: string, size: number) => boolean;
}

function contentOf({ path, name, where }: BootFile): Buffer {
  try {
    return readFileSync(path);
  } catch (error) {
    throw usageError(`${where}: cannot read ${name}: ${causeOf(error)}`);
  }
}

/** Resolves to the bootloader's answer without the protocol's bytes. */
async function attempt(
  commandLine: CommandLine,
  sender: Sender,
  { command, name, file }: Transfer,
): Promise<CommandReply> {
  const { console } = commandLine;
  let isAtPrompt = false;
  let sending: Promise<void> | undefined;
  let sentAt = Infinity;
  const send = async (): Promise<void> => {
    if (!(await sender.send(name))) await cancel(console, () => isAtPrompt);
    sentAt = performance.now();
  };
  const stopHearing = console.reader.listen('bytes', (bytes) => sender.hear(bytes));
  try {
    const { answer, stop } = await commandLine.exchange(command, {
      task: `the load of ${file.name}`,
      activity: 'bootloader',
      silenceSeconds: Infinity,
      limitSeconds: DEFAULT_LIMIT_SECONDS + (file.image?.size ?? 0) / SLOWEST_BYTES_PER_SECOND,
      onEntered: () => {
        show(console, '\n');
        console.mode = 'hidden';
        // Whatever interrupts it also fails the exchange.
        sending = send().catch(() => {});
      },
      onLine: (line) => sender.hearLine(line),
      givesUp: () => performance.now() - sentAt >= REPLY_MS,
    });
    return { answer: answer.replace(AMONG_WORDS, '').replace(/\n+/g, '\n'), stop };
  } finally {
    isAtPrompt = true;
    sender.isOver = true;
    console.wake();
    stopHearing();
    await sending;
    console.mode = 'raw';
  }
}

async function cancel(console: BoardConsole, isAtPrompt: () => boolean): Promise<void> {
  for (let tries = 0; tries < CANCELLING.tries && !isAtPrompt(); tries++) {
    console.sendUntraced(CANCEL);
    await console.until(isAtPrompt, CANCELLING.everyMs);
  }
}

/** Blocks that were still under way have been typed at the prompt. */
async function clearPrompt(console: BoardConsole): Promise<void> {
  console.mode = 'hidden';
  try {
    await console.untilQuiet(SETTLING_MS, REPLY_MS);
    console.sendUntraced(CTRL_C + CTRL_C);
    await console.untilQuiet(SETTLING_MS, REPLY_MS);
  } finally {
    console.mode = 'raw';
  }
}

function show({ display }: BoardConsole, text: string): void {
  const bytes = text.replaceAll('\n', '\r\n');
  display.print(bytes);
  display.log(bytes);
}

function whyNotSent(sender: Sender, { answer, stop }: CommandReply, wording: Wording): string {
  const words = lastWords(answer, wording) ?? 'it said nothing';
  if (!sender.isReady) return words;
  if (!sender.hasBegun)
    return "it takes not even the first block; the console must pass every byte, so switch off its terminal program's escape key, as with picocom --no-escape";
  return `${stop ? 'it has stopped answering' : words}; check the serial line`;
}

/** Resolves to the command's answer, and the file's size. The protocol's bytes are not shown. */
export async function sendByYmodem(
  commandLine: CommandLine,
  transfer: Transfer,
): Promise<{ answer: string; size: number }> {
  const { console, dialect, prompt } = commandLine;
  const { file } = transfer;
  const content = contentOf(file);
  const size = content.length;
  // To a receiver, a size of 0 is an unknown one.
  if (size === 0) return { answer: '', size };
  let why = '';
  for (const manner of ATTEMPTS) {
    const progress = new Progress(console.scope.io, file.name, size);
    const sender = new Sender(console, content, manner, progress);
    const reply = await attempt(commandLine, sender, transfer).finally(() => progress.stop());
    const hasArrived = !reply.stop && transfer.hasArrived(reply.answer, size);
    if (hasArrived) progress.finish();
    show(console, `${reply.answer}${prompt.text} `);
    if (hasArrived) return { answer: reply.answer, size };
    why = whyNotSent(sender, reply, dialect);
    if (!sender.hasBegun || reply.stop) break;
    await clearPrompt(console);
    show(console, '\n');
  }
  throw labFault(`${dialect.name} cannot load ${file.name} by YMODEM: ${why}`);
}
