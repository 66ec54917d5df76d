// sh code of ours that runs in the board's background, while the agent goes on answering.
import { now } from '../../../process/deadline.ts';
import { Failure } from '../../../text/failure.ts';
import { ExitStatus } from '../../runtime/exit-status.ts';
import type { Agent } from '../agent/agent.ts';
import { assignment } from '../agent/quoting.ts';

const LOOK_EVERY_MS = 1000;

export class Job {
  /** Absent while it runs. */
  status?: number;

  /** Jobs that run at the same time have different names. */
  constructor(
    private readonly agent: Agent,
    readonly name: string,
    private readonly pid?: string,
  ) {}

  /** `redirection` is for the job. */
  static async start(agent: Agent, name: string, code: string, redirection = ''): Promise<Job> {
    for (let tries = 1; ; tries++) {
      await agent.needScratch();
      const { answer } = await agent.ask({
        code: `${agent.definitions('jobs')}${assignment('c', code)};job ${name} "$c" ${redirection}`,
        answer: /^refused$|^job (\d+) \1$/,
      });
      if (answer !== 'refused') return new Job(agent, name, answer.split(' ')[1]);
      // An earlier command may have taken the scratch folder away, and another may serve.
      agent.hasScratch = false;
      if (tries === 2) throw noScratch();
    }
  }

  /** Brings the status of each up to date. */
  static async look(agent: Agent, jobs: readonly Job[]): Promise<void> {
    agent.hasNews = false;
    const running = jobs.filter(({ status }) => status === undefined);
    // The system may be down, and what we typed might stop its bootloader's countdown.
    await agent.console.raw.reader.doubt;
    const { answer } = await agent.ask({
      code: `look ${running.map(({ name }) => name).join(' ')}`,
      answer: new RegExp(`^(is(?: (?:\\d+|-|lost)){${running.length}}) \\1$`),
    });
    const words = answer.split(' ').slice(1);
    if (words.includes('lost')) throw noScratch();
    for (const [index, job] of running.entries())
      if (words[index] !== '-') job.status = Number(words[index]);
  }

  /** The board's answers keep --silence-timeout from passing, so `isOver` must set a limit. */
  async watchUntil(isOver: () => boolean): Promise<void> {
    const { agent } = this;
    const pauseMs = Math.min(LOOK_EVERY_MS, (agent.silenceSeconds * 1000) / 3);
    while (!isOver()) {
      // After an interruption, a busy agent is stopped with all its jobs.
      agent.isBusy = true;
      await agent.awaitNews(now() + pauseMs, isOver);
      if (agent.hasNews || !isOver()) await Job.look(agent, [this]);
    }
    agent.isBusy = false;
  }

  /** Resolves to whether it has ended in time. If not, it is killed. */
  async endsWithin(milliseconds: number): Promise<boolean> {
    const deadline = now() + milliseconds;
    await this.watchUntil(() => this.status !== undefined || now() >= deadline);
    if (this.status !== undefined) return true;
    const code = `{ kill -STOP ${this.pid};stop ${this.pid};kill -9 ${this.pid};} 2>&-;answer ok`;
    await this.agent.ask({ code, answer: /^ok$/ });
    return false;
  }

  /** Fails with the first line that the job has printed. */
  async fail(): Promise<never> {
    const read = `read -r _ l <"$scratch"j${this.name};echo "$l";answer refused`;
    await this.agent.askOrFail({ code: read, answer: /^refused$/ });
    throw noScratch();
  }
}

function noScratch(): Failure {
  const message = "the board's scratch folder is full or gone; set TMPDIR there";
  return new Failure(message, ExitStatus.commandFailed);
}
