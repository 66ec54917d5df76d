// The shell of the booted system. Commands and files go through an agent that we start in it.
import { Failure } from '../../text/failure.ts';
import type { BoardConsole } from '../console/console.ts';
import { ExitStatus } from '../ground/exit-status.ts';
import { type CopyStep, nameOf, type SystemRequest } from '../options/requests/system.ts';
import { Agent } from './agent/agent.ts';
import { ShellConsole } from './agent/shell-console.ts';
import { startAgent } from './login/start-agent.ts';
import type { SystemState } from './login/wake-keys.ts';
import { outputOf, type ShellCommand, runCommand } from './run.ts';
import type { Tools } from './transfer/tools.ts';

export class LinuxShell {
  readonly console: ShellConsole;
  private agent?: Agent;
  private tools: { put?: Tools; get?: Tools } = {};

  constructor(
    console: BoardConsole,
    private readonly request: SystemRequest,
    private state: SystemState,
  ) {
    this.console = new ShellConsole(console);
  }

  /** Logs in and starts the agent, unless it is running. */
  async start(): Promise<Agent> {
    if (this.agent?.isThere) return this.agent;
    await startAgent(this.console, this.request.account, this.state);
    this.console.raw.reader.enter('shell');
    [this.tools, this.state] = [{}, 'running'];
    return (this.agent = new Agent(this.console));
  }

  /** Resolves to the command's exit status. */
  async run(command: ShellCommand): Promise<number> {
    const agent = await this.start();
    let isMidLine = false;
    const emit = (bytes: string): boolean =>
      this.console.raw.emit('shown', { kind: 'output', bytes });
    const onOutput = (bytes: string): void => {
      if (bytes === '') return;
      isMidLine = !bytes.endsWith('\n');
      command.onOutput(bytes);
      emit(bytes);
    };
    try {
      return await runCommand(agent, { ...command, onOutput });
    } catch (error) {
      // These last bytes were held back, since they might have become a reply.
      onOutput(this.console.flush());
      throw error;
    } finally {
      if (isMidLine) this.endOutputLine();
    }
  }

  /** Runs a little sh code of ours, which must end soon and read no input. Nobody sees its output. */
  async ask(code: string): Promise<string> {
    return outputOf(await this.start(), code);
  }

  /** zlib and the checksums load only here, to keep a plain --run quick. */
  async copy(step: CopyStep): Promise<void> {
    const agent = await this.start();
    try {
      const { prepareTools } = await import('./transfer/tools.ts');
      const tools = (this.tools[step.kind] ??= await prepareTools(agent, step.kind));
      const transfer = { agent, tools, step, silenceSeconds: this.request.silenceSeconds };
      if (step.kind === 'put') await (await import('./transfer/put.ts')).putFile(transfer);
      else await (await import('./transfer/get.ts')).getFile(transfer);
    } catch (error) {
      if (!(error instanceof Failure) || error.status !== ExitStatus.commandFailed) throw error;
      throw new Failure(`cannot ${nameOf(step)}: ${error.message}`, error.status);
    }
  }

  /** Stops what is running, and gives the board's own shell back. */
  async leave(): Promise<void> {
    // A console that has closed needs no tidying, and whatever closed it has been reported.
    await this.agent?.leave().catch(() => {});
  }

  /** What comes next starts a line for the patterns, and on a terminal, but not in stdout. */
  private endOutputLine(): void {
    const { raw } = this.console;
    const { stdout, stderr } = raw.scope.io;
    raw.emit('shown', { kind: 'raw', bytes: '\n' });
    if (stdout.isTTY && stderr.isTTY) raw.display.print('\n');
  }
}
