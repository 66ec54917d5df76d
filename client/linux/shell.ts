// The shell of the booted system. Commands and files go through an agent that we start in it.
import { Failure } from '../../text/failure.ts';
import type { BoardConsole } from '../console/console.ts';
import { ExitStatus } from '../runtime/exit-status.ts';
import { type CopyStep, nameOf, type SystemRequest } from '../options/requests/system.ts';
import type { Target } from '../targets/target.ts';
import { Agent } from './agent/agent.ts';
import type { Reply, Text } from './agent/replies.ts';
import { ShellConsole } from './agent/shell-console.ts';
import { startAgent } from './login/start-agent.ts';
import type { BootProgress } from './login/wake-keys.ts';
import { outputOf, type ShellCommand, runCommand } from './run.ts';
import type { SpawnedCommand } from './spawn.ts';
import type { StreamingCommand } from './streams.ts';
import { FastWay } from './transfer/fast-way.ts';

/** Calls are served one at a time, in their order. */
export class LinuxShell {
  readonly console: ShellConsole;
  /** Clear it for a board that lacks the means. Its output is then taken as it comes. */
  checksOutput = true;
  private agent?: Agent;
  private readonly way: FastWay;
  private lastWork: Promise<unknown> = Promise.resolve();
  /** The agent has left as we asked, so what follows is only the board's prompt. */
  private hasLeft = false;

  constructor(
    console: BoardConsole,
    private readonly request: SystemRequest,
    private state: BootProgress,
    target: Pick<Target, 'openChannel'> = {},
  ) {
    this.console = new ShellConsole(console);
    this.way = new FastWay(console, target);
  }

  get isRunning(): boolean {
    return this.agent?.isThere ?? false;
  }

  /** Whether the agent says anything within a few seconds, also during a command. */
  async isAnswering(mayType: boolean): Promise<boolean> {
    return (await this.agent?.isAnswering(mayType)) ?? false;
  }

  /** Logs in and starts the agent, unless it is running. Every other call does so too. */
  start(): Promise<void> {
    return this.withAgent(() => Promise.resolve());
  }

  /** Resolves to the command's exit status. */
  run(command: ShellCommand): Promise<number> {
    return this.withAgent(async (agent) => {
      const { input } = command;
      if (input ?? command.onError) await agent.needScratch();
      if (input) await (await import('./streams.ts')).putInput(agent, this.way, input);
      this.way.noteCommand();
      return this.showing(command, (shown) => runCommand(agent, this.way, shown));
    });
  }

  /** Like `run`, but all three streams flow while the command runs, byte for byte. */
  exec(command: StreamingCommand): Promise<number> {
    return this.withAgent(async (agent) => {
      const { runStreaming } = await import('./streams.ts');
      return this.showing(command, (shown) => runStreaming(agent, this.way, shown));
    });
  }

  /** Runs a little sh code of ours, which must end soon and read no input. Nobody sees its output. */
  ask(code: string): Promise<string> {
    return this.withAgent((agent) => outputOf(agent, code));
  }

  /** Starts a command, and leaves it running. */
  async spawn(text: string): Promise<SpawnedCommand> {
    this.way.noteCommand();
    const { SpawnedCommand } = await import('./spawn.ts');
    return SpawnedCommand.start(text, (work) => this.withAgent(work), this.way);
  }

  copy(step: CopyStep): Promise<void> {
    return this.withAgent(async (agent) => {
      try {
        const { withProgress } = await import('../runtime/progress.ts');
        const copy =
          step.kind === 'put'
            ? (await import('./transfer/put.ts')).put
            : (await import('./transfer/get.ts')).get;
        const transfer = await this.way.transferFor(agent, step.kind);
        await withProgress(this.console.raw.scope.io, nameOf(step), 0, (progress) =>
          copy(transfer, step, progress),
        );
      } catch (error) {
        if (!(error instanceof Failure) || error.status !== ExitStatus.commandFailed) throw error;
        throw new Failure(`cannot ${nameOf(step)}: ${error.message}`, error.status);
      }
    });
  }

  /** Kills the command or ends the transfer whose wait was interrupted. Spawned commands go on. */
  async stopCommand(): Promise<void> {
    await this.lastWork;
    if (this.agent?.isBusy) await this.start();
  }

  /** Stops what is running, and gives the board's own shell back. */
  async leave(): Promise<void> {
    if (!this.agent?.isThere) return;
    const { agent } = this;
    // A console that has closed needs no tidying, and whatever closed it has been reported.
    await this.inTurn(() => agent.leave().finally(() => (this.hasLeft = true))).catch(() => {});
  }

  private inTurn<T>(work: () => Promise<T>): Promise<T> {
    const result = this.lastWork.then(() => {
      this.console.take();
      return work().finally(() => this.console.idle((arrival) => this.noteIdle(arrival)));
    });
    this.lastWork = result.catch(() => {});
    return result;
  }

  private withAgent<T>(work: (agent: Agent) => Promise<T>): Promise<T> {
    return this.inTurn(async () => {
      // Nobody knows how far an interrupted request has got. A new agent costs little.
      if (this.agent?.isBusy) await this.agent.leave();
      if (!this.agent?.isThere) {
        this.hasLeft = false;
        await startAgent(this.console, this.request.account, this.state);
        this.console.raw.reader.enter('shell');
        this.agent = new Agent(this.console, this.request.silenceSeconds);
        this.state = 'running';
      }
      if (this.agent.checksOutput && !this.checksOutput) await this.agent.stopCheckingOutput();
      await this.agent.restoreModes();
      return work(this.agent);
    });
  }

  private noteIdle(arrival: Text | Reply): void {
    if (arrival.kind === 'text' && !this.hasLeft) this.console.show(arrival.bytes);
    if (arrival.kind === 'reply' && arrival.body === 'gone') this.agent?.noteGone();
  }

  /** Gives `run` a command whose output also goes to the log, the report and the patterns. */
  private async showing<Command extends Pick<ShellCommand, 'onOutput' | 'onError'>>(
    command: Command,
    run: (shown: Command) => Promise<number>,
  ): Promise<number> {
    let isMidLine = false;
    const showing =
      (receive: (bytes: string) => void) =>
      (bytes: string): void => {
        if (bytes === '') return;
        isMidLine = !bytes.endsWith('\n');
        receive(bytes);
        this.console.show(bytes, 'output');
      };
    const onOutput = showing(command.onOutput);
    const onError = command.onError && showing(command.onError);
    try {
      return await run({ ...command, onOutput, onError });
    } finally {
      if (isMidLine) this.endOutputLine();
    }
  }

  /** What comes next starts a line for the patterns, the log and a terminal, but not in stdout. */
  private endOutputLine(): void {
    const { raw } = this.console;
    const { stdout, stderr } = raw.scope.io;
    raw.emit('shown', { kind: 'raw', bytes: '\n' });
    raw.display.log('\n');
    if (stdout.isTTY && stderr.isTTY) raw.display.print('\n');
  }
}
