// The console of a live check: it keeps what the board prints, and waits for it.
import { setTimeout as sleep } from 'node:timers/promises';
import { describeExit } from '../../../process/exit.ts';
import { newFamily } from '../../../process/family.ts';
import { type PtySubprocess, startPtySubprocess } from '../../../process/pty-subprocess.ts';
import type { ActionOutput } from '../../account/action.ts';
import { configuredScript, type ShellConfig } from '../../account/config.ts';
import { noteFamily } from '../../queue/leftovers.ts';
import type { Turn } from '../../queue/turn.ts';

const LOOK_EVERY_MS = 50;
const KEPT_CHARACTERS = 1 << 18;
/** Long enough to even out the packets of a USB adapter. */
const BURST_MS = 100;

export interface Patience {
  readonly quietSeconds: number;
  readonly limitSeconds: number;
}

/** A board that is starting, or behind a busy console server, is silent for seconds. */
const ANSWER: Patience = { quietSeconds: 4, limitSeconds: 5 };

export class Listener {
  /** What has come since `forget`, a character for each byte. */
  heard = '';
  /** How console_cmd has ended, once it has. */
  ending?: string;
  /** The most bytes a second that the board has sent. */
  peakRate = 0;
  private heardAt = 0;
  private burst = { since: 0, bytes: 0 };

  private constructor(
    private readonly subprocess: PtySubprocess,
    private readonly turn: Turn,
    readonly close: () => Promise<void>,
  ) {
    subprocess.output.on('data', (chunk: Buffer) => this.take(chunk));
    void subprocess.exit.then((exit) => (this.ending = describeExit(exit)));
  }

  static async open(config: ShellConfig, turn: Turn, output: ActionOutput): Promise<Listener> {
    const family = newFamily();
    const note = await noteFamily(family);
    const options = { env: config.env, family, isRaw: true };
    const subprocess = await startPtySubprocess(configuredScript('run', 'console_cmd'), options);
    note.update(subprocess.family);
    subprocess.output.on('data', output);
    return new Listener(subprocess, turn, () => subprocess.end().then(() => note.remove()));
  }

  forget(): void {
    this.heard = '';
  }

  /** Resolves when `isEnough`, or the console has ended, or the patience is used up. */
  async listen(
    { quietSeconds, limitSeconds }: Patience,
    isEnough = (): boolean => false,
  ): Promise<void> {
    const start = Date.now();
    const isOver = (): boolean =>
      Date.now() - Math.max(start, this.heardAt) >= quietSeconds * 1000 ||
      Date.now() - start >= limitSeconds * 1000;
    do {
      await sleep(LOOK_EVERY_MS);
      this.turn.presence.signal.throwIfAborted();
    } while (this.ending === undefined && !isEnough() && !isOver());
  }

  /** Whether the board prints anything but an echo when it gets the Enter key. */
  async answersEnter(): Promise<boolean> {
    this.forget();
    this.subprocess.input.write('\r');
    const hasAnswered = (): boolean => /[!-~]{2}/.test(this.heard);
    await this.listen(ANSWER, hasAnswered);
    return this.ending === undefined && hasAnswered();
  }

  private take(chunk: Buffer): void {
    this.heard = (this.heard + chunk.toString('latin1')).slice(-KEPT_CHARACTERS);
    this.heardAt = Date.now();
    if (this.heardAt - this.burst.since >= BURST_MS) this.burst = { since: this.heardAt, bytes: 0 };
    this.burst.bytes += chunk.length;
    this.peakRate = Math.max(this.peakRate, (this.burst.bytes * 1000) / BURST_MS);
  }
}
