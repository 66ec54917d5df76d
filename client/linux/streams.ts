// A running command's streams, apart from the console's text. Each is a pipe on the board, which
// jobs empty or fill for us: block by block, or through a channel once it carries much.
import { once } from 'node:events';
import type { Readable } from 'node:stream';
import { now } from '../../process/deadline.ts';
import { ExitStatus, statusOf } from '../runtime/exit-status.ts';
import type { Agent } from './agent/agent.ts';
import { assignment } from './agent/quoting.ts';
import { INPUT_FILE, launcherOf } from './agent/requests.ts';
import { markOf, UncheckedOutput } from './output.ts';
import { BlockSize } from './transfer/block-size.ts';
import { Flow, startReceiving } from './transfer/channels.ts';
import type { FastWay, FileTransfer } from './transfer/fast-way.ts';
import { getBlock, MOST_BYTES } from './transfer/get.ts';
import { Job } from './transfer/jobs.ts';
import { MarkCutter } from './transfer/marks.ts';
import { putFile } from './transfer/put.ts';
import { requireTools } from './transfer/tools.ts';

type OnOutput = (bytes: string) => void;

export interface StreamingCommand {
  readonly text: string;
  /** Without it, its stdin is empty. */
  readonly input?: Readable;
  /** Some of the input has been taken. */
  readonly onInput?: () => void;
  readonly onOutput: OnOutput;
  readonly onError: OnOutput;
}

const OK = /^ok$/;
/** A piece of input waits in the board's scratch folder until the command has read it. */
const INPUT_BYTES = { first: 4096, slow: 16 << 10, most: 8 << 20 };
/** In case the line has lost a job's word that it has ended. */
const LOOK_EVERY_MS = { moving: 500, idle: 10_000 };
const JOB_END_MS = 3000;

export async function putInput(agent: Agent, way: FastWay, content: Buffer): Promise<void> {
  async function* chunks(): AsyncGenerator<Buffer, void> {
    yield await Promise.resolve(content);
  }
  const place = `a=${INPUT_FILE} b=`;
  const upload = { chunks: chunks(), length: content.length, mode: 0o600, place };
  await putFile(await way.transferFor(agent, 'put'), upload);
}

/** Stdout or stderr. */
class Outlet {
  job?: Job;
  flow?: Flow;
  isOver = false;
  bytes = 0;
  private readonly cutter: MarkCutter;
  private readonly size = new BlockSize(MOST_BYTES);
  private isStopped = false;
  /** The command prints more than the console can carry. */
  private isBehind = false;

  /** `pipe` is a word of sh. */
  constructor(
    private readonly transfer: FileTransfer,
    private readonly name: '1' | '2',
    private readonly pipe: string,
    mark: string,
    onOutput: OnOutput,
  ) {
    // What follows the mark is from a job that the command has left.
    this.cutter = new MarkCutter(mark, (bytes, marks) => {
      if (marks === 0) onOutput(bytes.toString('latin1'));
      else transfer.agent.console.show(bytes.toString('latin1'));
    });
  }

  get isDue(): boolean {
    const { job, flow } = this;
    if (this.isOver) return false;
    if (!flow) return !job || job.status !== undefined;
    return flow.isOver || Boolean(job?.status) || (this.hasEnded && !this.isStopped);
  }

  private get hasEnded(): boolean {
    return this.cutter.marks > 0;
  }

  /** Call it when `isDue`. */
  async advance(): Promise<void> {
    const { transfer, job, flow, name } = this;
    const { agent, way } = transfer;
    if (flow && job) return this.endFlow(flow, job);
    if (job?.status) await job.fail();
    if (job) {
      const { bytes: asked } = this.size;
      const block = await getBlock(transfer, `cat "$scratch"b${name}`, this.size);
      if (block.length === 0) throw new UncheckedOutput();
      this.isBehind = block.length === asked || block.length >= way.leastBytes / 2;
      this.push(block);
      await this.room();
    }
    this.isOver = this.hasEnded;
    if (this.isOver) return;
    if (this.isBehind && (await way.serves(agent, this.bytes))) return this.startFlow();
    const read = `dd bs=${this.size.bytes} count=1 <>${this.pipe} >"$scratch"b${name}`;
    this.job = await Job.start(agent, name, read);
  }

  async startFlow(): Promise<void> {
    const { transfer, name } = this;
    const { agent, way } = transfer;
    const flow = (this.flow = new Flow(agent, way, await way.openChannel()));
    // A job that the command leaves may keep the pipe open, so cat is killed after the mark.
    const cat = `read -r l _ </proc/self/stat;echo $l >"$scratch"b${name};exec cat <>${this.pipe}`;
    this.job = await startReceiving(transfer, flow, name, {
      code: `{ (${cat});[ $? -gt 128 ];}`,
      onData: (bytes) => this.push(bytes),
      room: () => this.room(),
    });
  }

  private async endFlow(flow: Flow, job: Job): Promise<void> {
    if (this.hasEnded && !this.isStopped) {
      const code = `read -r l <"$scratch"b${this.name}&&kill -9 $l;answer ok`;
      await this.transfer.agent.ask({ code, answer: OK });
      this.isStopped = true;
      return;
    }
    await flow.finish(job, flow.isOver && !flow.hasFailed && this.hasEnded);
    this.isOver = true;
  }

  private push(bytes: Buffer): void {
    this.bytes += bytes.length;
    this.cutter.push(bytes);
    if (this.hasEnded) this.transfer.agent.console.raw.wake();
  }

  /** Whoever reads our own output slowly holds the command back. */
  private room(): Promise<void> | undefined {
    const { io, signal } = this.transfer.agent.console.raw.scope;
    const full = [io.stdout, io.stderr].find((stream) => stream.writableNeedDrain);
    const noteRoom = (): void => {};
    return full && once(full, 'drain', { signal }).then(noteRoom, noteRoom);
  }
}

/** Stdin. Each piece is on the board whole before the command sees any of it. */
class Inlet {
  job?: Job;
  private isOver = false;
  private hasEnded = false;
  private readonly chunks: Buffer[] = [];
  private waiting = 0;
  private most: number = INPUT_BYTES.first;
  private limit: number = INPUT_BYTES.most;
  private sent = 0;

  constructor(
    private readonly agent: Agent,
    private readonly way: FastWay,
    private readonly input: Readable,
    private readonly onInput?: () => void,
  ) {
    input.on('data', this.take).on('end', this.end).on('error', this.end).resume();
  }

  get isDue(): boolean {
    const { job } = this;
    if (this.isOver || (job && job.status === undefined)) return false;
    return this.waiting > 0 || this.hasEnded;
  }

  async advance(): Promise<void> {
    const { agent, way } = this;
    // A job fails if the command has closed its stdin.
    if (this.job?.status || this.waiting === 0) {
      this.close();
      await agent.ask({ code: 'exec 8>&-;answer ok', answer: OK });
      return;
    }
    const all = Buffer.concat(this.chunks.splice(0));
    const piece = all.subarray(0, this.most);
    this.chunks.push(all);
    try {
      await putInput(agent, way, piece);
    } catch (error) {
      const isRefusal = statusOf(error) === ExitStatus.commandFailed && !agent.isBusy;
      if (!isRefusal || piece.length <= INPUT_BYTES.first) throw error;
      // The scratch folder may be small.
      this.most = this.limit = piece.length >> 1;
      return;
    }
    this.chunks[0] = all.subarray(piece.length);
    this.waiting -= piece.length;
    this.sent += piece.length;
    this.most = Math.min(this.most + 4 * this.sent, way.mayOpen ? this.limit : INPUT_BYTES.slow);
    if (this.waiting < this.most) this.input.resume();
    const feed = `{ cat ${INPUT_FILE} >&6;l=$?;rm -f ${INPUT_FILE};exit $l;}`;
    this.job = await Job.start(agent, '0', feed, '6>&8');
  }

  close(): void {
    this.isOver = true;
    this.input.off('data', this.take).off('end', this.end).pause();
  }

  private readonly take = (chunk: Buffer): void => {
    this.onInput?.();
    this.chunks.push(chunk);
    if ((this.waiting += chunk.length) >= this.most) this.input.pause();
    this.agent.console.raw.wake();
  };

  private readonly end = (): void => {
    this.hasEnded = true;
    this.agent.console.raw.wake();
  };
}

/** Serves the streams until the command and its output have ended. Resolves to its status. */
async function pump(agent: Agent, outlets: readonly Outlet[], inlet?: Inlet): Promise<number> {
  const command = new Job(agent, 'x');
  const streams = [...outlets, ...(inlet ? [inlet] : [])];
  const isDue = (): boolean => streams.some((stream) => stream.isDue);
  const bytes = (): number => outlets.reduce((sum, outlet) => sum + outlet.bytes, 0);
  const pauseMs = Math.min(LOOK_EVERY_MS.moving, (agent.silenceSeconds * 1000) / 3);
  let looked = { at: now(), bytes: 0 };
  while (command.status === undefined || outlets.some(({ isOver }) => !isOver)) {
    for (const stream of streams) if (stream.isDue) await stream.advance();
    const isOver = outlets.every((outlet) => outlet.isOver);
    agent.isBusy = true;
    if (!isOver) await agent.awaitNews(now() + pauseMs, isDue);
    const idleMs = now() - looked.at;
    // The board's answer tells --silence-timeout of output that has not passed the console.
    const isSilent = bytes() === looked.bytes && command.status === undefined;
    const isTime = isSilent
      ? idleMs >= LOOK_EVERY_MS.idle && agent.silenceSeconds === Infinity
      : idleMs >= pauseMs;
    if (agent.hasNews || isTime || (isOver && command.status === undefined)) {
      await Job.look(agent, [command, ...streams.flatMap(({ job }) => job ?? [])]);
      looked = { at: now(), bytes: bytes() };
    }
    for (const { flow, job, isOver: isDone } of outlets) {
      // Only a command that has ended is sure to have something on the way.
      if (command.status === undefined) flow?.excuse();
      else if (job && !isDone && flow?.isStalled) await flow.finish(job, false);
    }
  }
  const closing = 'exec 8>&-;true <>"$hold";t rm -f "$hold" "$pipe" "$pipe"[01] $l;answer ok';
  const errorPipe = outlets.length > 1 ? '"$pipe"3' : '';
  await agent.ask({ code: closing.replace('$l', errorPipe), answer: OK });
  await inlet?.job?.endsWithin(JOB_END_MS);
  return command.status;
}

/** Whatever goes wrong, the command is stopped before the next one. */
async function pumping(
  agent: Agent,
  outlets: Outlet[],
  work: () => Promise<number>,
): Promise<number> {
  try {
    return await work();
  } catch (error) {
    agent.isBusy = true;
    throw error;
  } finally {
    for (const { flow } of outlets) flow?.channel.stream.destroy();
  }
}

/** sh code for the runner. It notes the status $l as a job would, and ends the pipes with `mark`. */
function ending(mark: string, pipes: readonly string[]): string {
  const marking = pipes.map((pipe) => `echo '${mark.trim()}' 1<>${pipe}`);
  return ['echo $l 1<>"$scratch"jx', 'say !', ...marking].join(';');
}

/** Passes on the rest of the output of the request `serial`, which the board has cut. */
export function followRest(
  agent: Agent,
  way: FastWay,
  serial: number,
  onOutput: OnOutput,
): Promise<number> {
  const outlets: Outlet[] = [];
  return pumping(agent, outlets, async () => {
    const mark = markOf(agent, serial);
    const end = assignment('c', `l=\${last##* };${ending(mark, ['"$pipe"'])}`);
    const transfer = await way.transferFor(agent, 'get');
    const start = `echo - >"$scratch"jx;to_runner "$c";answer ok`;
    await agent.ask({ code: `${agent.definitions('jobs')}${end};${start}`, answer: OK });
    const outlet = new Outlet(transfer, '1', '"$pipe"', mark, onOutput);
    outlets.push(outlet);
    if (await way.serves(agent, way.leastBytes)) await outlet.startFlow();
    return pump(agent, outlets);
  });
}

/** Resolves to the command's exit status. */
export async function runStreaming(
  agent: Agent,
  way: FastWay,
  { text, input, onInput, onOutput, onError }: StreamingCommand,
): Promise<number> {
  if (!agent.checksOutput) throw new UncheckedOutput();
  const transfer = await way.transferFor(agent, 'get');
  requireTools(transfer.tools.has, ['dd', 'cat']);
  await agent.needScratch();
  const mark = markOf(agent, agent.serial + 1);
  const pipes = ['"$pipe"1', '"$pipe"3'] as const;
  const outlets = [
    new Outlet(transfer, '1', pipes[0], mark, onOutput),
    new Outlet(transfer, '2', pipes[1], mark, onError),
  ];
  const all = ['"$hold"', ...pipes, ...(input ? ['"$pipe"0'] : [])];
  const run = [
    assignment('c', text),
    'trap "" TERM',
    ...pipes.map((pipe) => `{ hold <&6 4<&- 5>&-&} 5<>${pipe} 6<${pipe}`),
    'trap : TERM',
    `(exec ${input ? '<"$pipe"0' : ''} >${pipes[0]} 2>${pipes[1]} 4<&-;exec ${launcherOf(text)} \${NOVABOOT_SH:-sh} -c "$c")`,
    'l=$?',
    ending(mark, pipes),
  ];
  const start = [
    `{ t mkfifo ${all.join(' ')}||${all.map((pipe) => `fifo ${pipe}`).join('&&')};}`,
    'echo - >"$scratch"jx',
    'to_runner "$c"',
    ...(input ? ['exec 8>"$pipe"0'] : []),
    'answer ok||answer refused',
  ];
  const code = `${agent.definitions('jobs')}${assignment('c', run.join(';'))};${start.join('&&')}`;
  return pumping(agent, outlets, async () => {
    await agent.askOrFail({ code, answer: OK });
    way.noteCommand();
    const inlet = input && new Inlet(agent, way, input, onInput);
    return pump(agent, outlets, inlet).finally(() => inlet?.close());
  });
}
