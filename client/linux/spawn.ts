// A command that runs in the background. Its output waits in files on the board, so it mixes with
// nothing, and outlasts the agent.
import { Failure } from '../../text/failure.ts';
import { ExitStatus } from '../runtime/exit-status.ts';
import type { Agent } from './agent/agent.ts';
import { assignment, randomToken } from './agent/quoting.ts';
import type { ShellConsole } from './agent/shell-console.ts';
import { outputOf, outputUpTo } from './run.ts';
import type { FastWay } from './transfer/fast-way.ts';

/** The output is bytes, one character each. */
export interface SpawnResult {
  readonly stdout: string;
  readonly stderr: string;
  readonly status: number;
}

/** Does `work` when the agent is free. */
export type WithAgent = <T>(work: (agent: Agent) => Promise<T>) => Promise<T>;

/**
 * Runs $1, ends both outputs with the line $2, and notes the status. $0 is how the files' names
 * begin. The outputs pass through pipes, since >/dev/stdout would empty a file.
 */
const KEEPER = [
  'trap : TERM',
  'copy(){ trap "" TERM;cat||busybox cat;}',
  'keep(){ trap : TERM;(exec ${NOVABOOT_SH:-sh} -c "$1" 2>&5 5>&-);l=$?;echo "$2";echo "$2" >&5;echo $l >"$0status";}',
  '{ keep "$@" 5>&1 >&3 3>&-|copy >"$0err" 3>&-;} 3>&1|copy',
].join(';');
const KILLED = 128 + 9;
const POLL_MS = { first: 10, longest: 500 };

export class SpawnedCommand {
  private result?: SpawnResult;
  private isShown = false;

  /** `names` is sh code that sets $j to how the files' names begin, and $p to the keeper's pid. */
  private constructor(
    private readonly console: ShellConsole,
    private readonly withAgent: WithAgent,
    private readonly way: FastWay,
    private readonly names: string,
    private readonly mark: string,
  ) {}

  static start(text: string, withAgent: WithAgent, way: FastWay): Promise<SpawnedCommand> {
    return withAgent(async (agent) => {
      await agent.needScratch();
      const files = `j=\${scratch%/*}/.novaboot-${randomToken()}.`;
      const mark = `end-${randomToken()}${randomToken()}`;
      const keeper = `: | $detach sh -c '${KEEPER}' "$j" "$c" ${mark} >"$j"out 2>&- 3>&- 4<&- 7>&-`;
      // The subshell ends at once, so the command is no descendant of the agent, which `stop` kills.
      const start = `: >"$j"out;p=$(${keeper} & echo $!)`;
      const { answer } = await agent.ask({
        code: `${assignment('c', text)};${files};${start};answer pid $p $p`,
        answer: /^pid (\d+) \1$/,
      });
      const names = `${files};p=${answer.split(' ')[1]}`;
      return new SpawnedCommand(agent.console, withAgent, way, names, `${mark}\n`);
    });
  }

  /** Other commands may run meanwhile. After an interruption, it may be called again. */
  async wait(): Promise<SpawnResult> {
    for (let pause = POLL_MS.first; ; pause = Math.min(2 * pause, POLL_MS.longest)) {
      const result = this.result ?? (await this.withAgent((agent) => this.collect(agent, false)));
      if (result) return this.show(result);
      await this.console.raw.until(() => this.result, pause);
    }
  }

  /** Kills it and all that it has started. `wait` then gives its output so far, and status 137. */
  async kill(): Promise<void> {
    if (!this.result) await this.withAgent((agent) => this.collect(agent, true));
  }

  /** To the log and the reader of test results, as any command's output. */
  private show(result: SpawnResult): SpawnResult {
    for (const bytes of this.isShown ? [] : [result.stdout, result.stderr])
      if (bytes !== '') this.console.show(bytes.endsWith('\n') ? bytes : `${bytes}\n`, 'output');
    this.isShown = true;
    return result;
  }

  /** Undefined while it runs. */
  private async collect(agent: Agent, kills: boolean): Promise<SpawnResult | undefined> {
    if (this.result) return this.result;
    await agent.needScratch();
    const kill = `[ -s "$j"status ]||{ kill -STOP $p;stop $p;kill -9 -$p;kill -9 $p;};l=${KILLED}`;
    const look = `l=running;kill -0 $p||l=${KILLED}`;
    const read = `[ -s "$j"status ]&&read l <"$j"status;[ -e "$j"out ]||l=lost`;
    const { answer } = await agent.ask({
      code: `${this.names};{ ${kills ? kill : look};${read};} 2>&-;answer $l $l`,
      answer: /^(\d+|running|lost) \1$/,
    });
    if (answer.startsWith('running')) return undefined;
    if (answer.startsWith('lost'))
      throw new Failure(
        "the background command's output is gone from the board",
        ExitStatus.commandFailed,
      );
    const status = parseInt(answer);
    const { names, mark, way } = this;
    const readFile = async (name: string): Promise<string> => {
      const code = `${names};t cat "$j"${name}`;
      if (status !== KILLED) return outputUpTo(agent, code, mark, way);
      return (await outputOf(agent, code, way)).split(mark)[0] ?? '';
    };
    this.result = { stdout: await readFile('out'), stderr: await readFile('err'), status };
    await agent.ask({ code: `${names};t rm -f "$j"*;answer ok`, answer: /^ok$/ });
    return this.result;
  }
}
