// The turn of a `session`: the console in frames, and the client's requests beside it.
import { setTimeout as sleep } from 'node:timers/promises';
import { startPtyJob } from '../../process/pty-job.ts';
import { causeOf, Failure } from '../../text/failure.ts';
import { byteFrames } from '../../text/frames.ts';
import { requireCommand, type ShellConfig } from '../account/config.ts';
import { SessionEnded } from '../account/presence.ts';
import { resetFor } from '../console/handover.ts';
import type { ConsoleLine } from '../console/line.ts';
import { runConsole } from '../console/run.ts';
import { reportLabFault } from '../power/lab-fault.ts';
import type { SessionRequest } from '../protocol.ts';
import type { Turn } from '../queue/turn.ts';
import { TurnRoot } from '../root/roots.ts';
import { noteClientStatus } from '../turn/hold.ts';
import { installStage } from '../upload/stage.ts';
import type { SessionClient } from './client.ts';
import { sendEvent, sendOutput } from './events.ts';
import { Fetches } from './fetches.ts';

/** A console that has just started may still be opening its port, or printing old output. */
const CONSOLE_SETTLE_MS = 100;
const ACTIVITY_MS = 250;

export class SessionServer {
  /** Resolves when every request so far has been answered. */
  private answered: Promise<unknown>;
  private noteConsoleStart = (): void => {};
  private isConsoleOver = false;
  private hasReportedFault = false;
  private readonly root: TurnRoot;
  private readonly fetches = new Fetches();

  constructor(
    private readonly client: SessionClient,
    private readonly config: ShellConfig,
    private readonly turn: Turn,
  ) {
    this.root = new TurnRoot(config);
    const started = new Promise<void>((resolve) => (this.noteConsoleStart = resolve));
    this.answered = started.then(() => (this.isConsoleOver ? undefined : sleep(CONSOLE_SETTLE_MS)));
    turn.on('notice', (text) => sendEvent({ type: 'notice', text }));
    client.on('request', (request) => {
      if (request.type === 'busy') turn.noteActivity();
      else if (request.type === 'exit') {
        noteClientStatus(request.status);
        sendEvent({ type: 'noted' });
      } else if (request.type !== 'open')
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
      onSecrets: (listener) =>
        this.client.on('request', (sent) => sent.type === 'conceal' && listener(sent.secrets)),
      attach: async (command, options, wrap = (start) => start()) => {
        const env = { ...options.env, TERM: terminal };
        const job = await wrap(() => startPtyJob(command, { ...options, env, isRaw: true }));
        typed.pipe(job.input, { end: false });
        job.output.on('data', (chunk: Buffer) => {
          if (!process.stdout.write(byteFrames(chunk))) job.output.pause();
        });
        process.stdout.on('drain', () => job.output.resume());
        const noteEnd = (): boolean => (this.isConsoleOver = true);
        job.exit.then(noteEnd, noteEnd);
        this.noteConsoleStart();
        return job;
      },
    };
  }

  /** A request that comes too late gets no answer: the end of the session is the news. */
  private async answer(request: SessionRequest): Promise<void> {
    if (this.isConsoleOver || this.turn.presence.signal.aborted) return;
    const busy = setInterval(() => this.turn.noteActivity(), ACTIVITY_MS);
    try {
      const answer = await this.carryOut(request);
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
        return (await installStage(turn.caller, config)).forEach((line) => turn.notify(line));
      case 'root':
        return this.root.serve(request.uploaded);
      case 'flash':
        return (await import('./flash.ts')).flashBoard(config, turn, request.images, sendOutput);
      case 'reset':
        requireCommand(config, 'reset_cmd');
        await this.fetches.watch();
        return resetFor(config, turn, sendOutput);
      case 'watch':
        return this.fetches.watch(request.files);
      case 'fetched':
        return this.fetches.answer(request.file);
      case 'conceal':
        // The console took it as it came, since a password does not wait for a slow reset_cmd.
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
}
