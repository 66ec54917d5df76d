// The turn of a `session`: the console in frames, and the client's requests beside it.
import { setTimeout as sleep } from 'node:timers/promises';
import { type Family, untilAtRest } from '../../process/family.ts';
import { startPtySubprocess } from '../../process/pty-subprocess.ts';
import { causeOf, Failure } from '../../text/failure.ts';
import { byteFrames } from '../../text/frames.ts';
import { requireCommand, type ShellConfig } from '../account/config.ts';
import { SessionEnded } from '../account/presence.ts';
import { resetFor } from '../console/handover.ts';
import type { ConsoleLine } from '../console/line.ts';
import { requireNoForeignImage } from '../console/restore.ts';
import { runConsole } from '../console/run.ts';
import { reportLabFault } from '../power/lab-fault.ts';
import type { FlashImage, SessionRequest } from '../protocol.ts';
import type { Turn } from '../queue/turn.ts';
import { TurnRoot } from '../root/roots.ts';
import { installStage } from '../upload/stage.ts';
import type { SessionClient } from './client.ts';
import { sendEvent, sendOutput } from './events.ts';
import { Fetches } from './fetches.ts';

/** A console that has just started may still be opening its port, or printing old output. */
const CONSOLE_SETTLE_MS = 80;
/** A busy server takes longer to start it, and a reset before then would lose the board's banner. */
const CONSOLE_START_MS = 3000;
const ACTIVITY_MS = 250;

export class SessionServer {
  /** Resolves when every request so far has been answered. */
  private answered: Promise<unknown>;
  private readonly settled: Promise<unknown>;
  private noteConsoleStart: (family?: Family) => void = () => {};
  private conceal = (): void => {};
  private concealOwn?: (secrets: readonly string[]) => void;
  private namesImages = false;
  private hasConsolePrinted = false;
  private isConsoleOver = false;
  private hasReportedFault = false;
  private readonly root: TurnRoot;
  private readonly fetches = new Fetches();

  constructor(
    private readonly client: SessionClient,
    private readonly config: ShellConfig,
    private readonly turn: Turn,
    /** What the client installs replaces no stored file. */
    private readonly isForTurn: boolean,
  ) {
    this.root = new TurnRoot(config, turn.caller.name);
    const started = new Promise<Family | undefined>((resolve) => (this.noteConsoleStart = resolve));
    this.answered = started;
    this.settled = started.then((family) => family && this.settle(family));
    turn.on('notice', (text) => sendEvent({ type: 'notice', text }));
    client.on('request', (request) => {
      if (request.type === 'busy') turn.noteActivity();
      // A password does not wait for a slow reset_cmd.
      if (request.type === 'conceal') this.conceal();
      if (request.type !== 'busy' && request.type !== 'open')
        this.answered = this.answered.then(() => this.answer(request));
    });
  }

  /** `terminal` is the client's TERM. */
  async run(terminal: string): Promise<number> {
    try {
      return await runConsole('console_cmd', this.config, this.turn, this.line(terminal));
    } catch (error) {
      // A configured command's status must not pass for one of the shell's refusals.
      const isCommandFailure = error instanceof Failure && !(error instanceof SessionEnded);
      throw isCommandFailure ? new Failure(error.message) : error;
    } finally {
      this.isConsoleOver = true;
      this.noteConsoleStart();
      // The board stays ours until a reset or flash that has begun is over.
      await Promise.all([this.answered, this.root.end()]);
    }
  }

  private line(terminal: string): ConsoleLine {
    const { typed } = this.client;
    return {
      typed,
      print: (bytes) => process.stdout.write(byteFrames(bytes)),
      onSecrets: (listener) => {
        this.conceal = () => listener(this.client.secrets);
        this.conceal();
      },
      onOwnSecrets: (listener) => (this.concealOwn = listener),
      attach: async (command, options, wrap = (start) => start()) => {
        const env = { ...options.env, TERM: terminal };
        const subprocess = await wrap(() =>
          startPtySubprocess(command, { ...options, env, isRaw: true }),
        );
        typed.pipe(subprocess.input, { end: false });
        subprocess.output.on('data', (chunk: Buffer) => {
          this.hasConsolePrinted = true;
          if (!process.stdout.write(byteFrames(chunk))) subprocess.output.pause();
        });
        process.stdout.on('drain', () => subprocess.output.resume());
        const noteEnd = (): boolean => (this.isConsoleOver = true);
        subprocess.exit.then(noteEnd, noteEnd);
        this.noteConsoleStart(subprocess.family);
        return subprocess;
      },
    };
  }

  private async settle(console: Family): Promise<void> {
    const giveUpAt = performance.now() + CONSOLE_START_MS;
    await sleep(CONSOLE_SETTLE_MS);
    await untilAtRest(console, () => this.hasConsolePrinted || performance.now() > giveUpAt);
  }

  /** A request that comes too late gets no answer: the end of the session is the news. */
  private async answer(request: SessionRequest): Promise<void> {
    // Files need no console, so they are installed while it settles.
    if (request.type !== 'install') await this.settled;
    if (this.isConsoleOver || this.turn.presence.signal.aborted) return;
    const busy = setInterval(() => this.turn.noteActivity(), ACTIVITY_MS);
    try {
      const answer = await this.carryOut(request);
      await this.settled;
      // A client takes this answer for the sign that the console works.
      if (request.type === 'install' && this.isConsoleOver) return;
      sendEvent({ type: 'done', answer: answer ?? undefined });
    } catch (error) {
      sendEvent({ type: 'done', failure: causeOf(error) });
    } finally {
      clearInterval(busy);
      this.turn.noteActivity();
    }
  }

  private async carryOut(request: SessionRequest): Promise<string | void> {
    const { config, turn } = this;
    switch (request.type) {
      case 'install':
        return this.install(request.images);
      case 'root':
        return this.root
          .serve(request.uploaded)
          .finally(() => this.concealOwn?.(this.root.secrets));
      case 'flash':
        return this.flash(request.images);
      case 'reset':
        requireCommand(config, 'reset_cmd');
        requireNoForeignImage(config, turn.caller);
        await this.fetches.watch();
        return resetFor(config, turn, sendOutput);
      case 'watch':
        return this.fetches.watch(request.files);
      case 'fetched':
        return this.fetches.answer(request.file);
      case 'conceal':
        return;
      case 'fault':
        // One a turn is all that the history and the health check need.
        if (this.hasReportedFault) return;
        this.hasReportedFault = true;
        return reportLabFault(turn.caller, config, String(request.cause));
      default:
        throw new Failure('this shell does not know that request');
    }
  }

  private async install(images: readonly string[] | undefined): Promise<void> {
    const { config, turn } = this;
    this.namesImages = Array.isArray(images);
    const lines = await installStage(
      turn.caller,
      config,
      this.namesImages ? images?.map(String) : [],
      this.isForTurn,
    );
    for (const line of lines) turn.notify(line);
  }

  private async flash(images: readonly FlashImage[]): Promise<void> {
    const { config, turn } = this;
    const files = images.map(({ file }) => String(file));
    if (!this.namesImages)
      await (await import('../upload/unserved.ts')).stopServing(turn.caller.name, files);
    await (await import('./flash.ts')).flashBoard(config, turn, images, sendOutput);
  }
}
