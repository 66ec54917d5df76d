// Carries out one step at a time, on an agent that it starts when there is none.
import { Failure } from '../../../text/failure.ts';
import { excerpt } from '../../../text/printable.ts';
import { ExitStatus } from '../../ground/exit-status.ts';
import type { CopyStep, RunStep, SystemRequest } from '../../options/requests/system.ts';
import type { SystemConsole } from '../console/system-console.ts';
import { Agent } from '../shell/agent.ts';
import type { SystemState } from '../shell/nudger.ts';
import { startAgent } from '../shell/start-agent.ts';
import { nameOf } from '../step-name.ts';
import { runCommand } from './run.ts';
import type { Tools } from './tools.ts';

export class StepRunner {
  private agent?: Agent;
  private tools: { put?: Tools; get?: Tools } = {};
  private isRunning = false;
  private leaving?: Promise<void>;

  constructor(
    private readonly console: SystemConsole,
    private readonly request: SystemRequest,
    private state: SystemState,
  ) {}

  async start(): Promise<Agent> {
    if (this.agent?.isThere) return this.agent;
    await startAgent(this.console, this.request.account, this.state);
    [this.tools, this.state] = [{}, 'running'];
    return (this.agent = new Agent(this.console));
  }

  async run(step: RunStep, isLast: boolean, onOutput: (bytes: string) => void): Promise<void> {
    const agent = await this.start();
    this.isRunning = true;
    const status = await runCommand(agent, { text: step.command, isLast, onOutput });
    this.isRunning = false;
    if (status === 0) return;
    const message = `the command "${excerpt(step.command)}" exited with status ${status}`;
    throw new Failure(message, ExitStatus.commandFailed);
  }

  /** zlib and the checksums load only here, to keep a plain --run quick. */
  async copy(step: CopyStep): Promise<void> {
    const agent = await this.start();
    try {
      const { prepareTools } = await import('./tools.ts');
      const tools = (this.tools[step.kind] ??= await prepareTools(agent, step.kind));
      const transfer = { agent, tools, step, silenceSeconds: this.request.silenceSeconds };
      if (step.kind === 'put') await (await import('./put.ts')).putFile(transfer);
      else await (await import('./get.ts')).getFile(transfer);
    } catch (error) {
      if (!(error instanceof Failure) || error.status !== ExitStatus.commandFailed) throw error;
      throw new Failure(`cannot ${nameOf(step)}: ${error.message}`, error.status);
    }
  }

  /** Of a command that was cut short, the last bytes: they might have become a reply. */
  unfinishedOutput(): string {
    return this.isRunning ? this.console.flush() : '';
  }

  /** Stops what is running, and gives the board's shell back. */
  leave(): Promise<void> {
    if (this.leaving) return this.leaving;
    this.console.takeOver();
    // A console that has closed needs no tidying, and whatever closed it has been reported.
    return (this.leaving = this.agent?.leave().catch(() => {}) ?? Promise.resolve());
  }
}
