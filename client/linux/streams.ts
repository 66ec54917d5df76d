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
import { Flow, sourceOf, startReceiving } from './transfer/channels.ts';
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
/** A command that has been given more than this does read its input. */
const PIPE_BYTES = 64 << 10;
/** In case the line has lost a job's word that it has ended. */
const LOOK_EVERY_MS = { moving: 500, idle: 10_000 };
/** The output of a command that ends so soon takes fewer requests. */
const QUICK_MS = 300;
const JOB_END_MS = 3000;
/** Output that never comes in a rush must be so many times as much to leave the console, as in `meter`. */
const PACED_FACTOR = 4;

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
  /** The command prints faster than the console can carry, or has printed much in all. */
  private isMuch = false;

  /** `pipe` is a word of sh. */
  constructor(
    private readonly transfer: FileTransfer,
    private readonly name: '1' | '2',
    readonly pipe: string,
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

  get hasEnded(): boolean {
    return this.cutter.marks > 0;
  }

  /** Call it when `isDue`. If the mark `isSure` to come, a reading cannot block, and needs no job. */
  async advance(isSure: boolean): Promise<void> {
    const { transfer, job, flow, name } = this;
    const { agent, way } = transfer;
    if (flow && job) return this.endFlow(flow, job);
    if (job?.status) await job.fail();
    const read = `dd bs=${this.size.bytes} count=1 <>${this.pipe}`;
    this.job = undefined;
    if (job) await this.takeBlock(`cat "$scratch"b${name}`);
    else if (this.isMuch && (await way.serves(agent, this.bytes))) await this.startFlow();
    else if (isSure) await this.takeBlock(read);
    else this.job = await Job.start(agent, name, `${read} >"$scratch"b${name}`);
  }

  private async takeBlock(source: string): Promise<void> {
    const { transfer, size } = this;
    const full = Math.min(size.bytes, transfer.way.leastBytes / 2);
    const block = await getBlock(transfer, source, size);
    if (block.length === 0) throw new UncheckedOutput();
    this.push(block);
    this.isMuch = block.length >= full || this.bytes > PACED_FACTOR * transfer.way.leastBytes;
    this.isOver = this.hasEnded;
    await this.room();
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

/** Stdin. Unless virtio carries it, each piece is checked before the command sees any of it. */
class Inlet {
  job?: Job;
  private isOver = false;
  private hasEnded = false;
  private readonly chunks: Buffer[] = [];
  private waiting = 0;
  private most: number = INPUT_BYTES.first;
  private limit: number = INPUT_BYTES.most;
  private sent = 0;
  private flow?: Flow;

  constructor(
    private readonly agent: Agent,
    private readonly way: FastWay,
    private readonly input: Readable,
    private readonly onInput?: () => void,
  ) {
    input.on('data', this.take).on('end', this.noteEnd).on('error', this.noteEnd).resume();
  }

  get isDue(): boolean {
    const { job } = this;
    if (this.isOver || (job && job.status === undefined)) return false;
    return this.waiting > 0 || this.hasEnded;
  }

  async advance(): Promise<void> {
    const { agent, way } = this;
    // A job fails if the command has closed its stdin.
    if (this.job?.status || this.waiting === 0) return this.end();
    if (this.waiting >= way.leastBytes && agent.console.raw.stream.isMachine)
      if ((await way.opens(agent, this.waiting)) && way.kind === 'virtio') return this.sendRest();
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
    const wanted = this.sent > PIPE_BYTES ? Infinity : 2 * PIPE_BYTES;
    this.most = Math.min(wanted, way.mayOpen ? this.limit : INPUT_BYTES.slow);
    if (this.waiting < this.most) this.input.resume();
    const feed = `{ cat ${INPUT_FILE} >&6;l=$?;rm -f ${INPUT_FILE};exit $l;}`;
    this.job = await Job.start(agent, '0', feed, '6>&8');
  }

  close(): void {
    this.stopTaking();
    this.input.unpipe(this.flow?.channel.stream).pause();
    this.flow?.channel.stream.destroy();
  }

  private async sendRest(): Promise<void> {
    const { agent, way, input } = this;
    const flow = (this.flow = new Flow(agent, way, await way.openChannel()));
    const { stream } = flow.channel;
    this.stopTaking();
    const pass = (): Promise<void> => {
      stream.resume().write(Buffer.concat(this.chunks.splice(0)));
      if (this.hasEnded) stream.end();
      else input.on('error', () => stream.end()).pipe(stream);
      return Promise.resolve();
    };
    this.job = await flow.start('0', `hurry;${sourceOf(flow.channel)}>&6`, pass, '6>&8');
    await this.end();
  }

  private async end(): Promise<void> {
    if (!this.isOver) this.stopTaking();
    await this.agent.ask({ code: 'exec 8>&-;answer ok', answer: OK });
  }

  private stopTaking(): void {
    this.isOver = true;
    this.input.off('data', this.take).pause();
  }

  private readonly take = (chunk: Buffer): void => {
    this.onInput?.();
    this.chunks.push(chunk);
    if ((this.waiting += chunk.length) >= this.most) this.input.pause();
    this.agent.console.raw.wake();
  };

  private readonly noteEnd = (): void => {
    this.hasEnded = true;
    this.agent.console.raw.wake();
  };
}

/** Serves the streams until the command and its output have ended. Resolves to its status. */
async function pump(agent: Agent, outlets: readonly Outlet[], inlet?: Inlet): Promise<number> {
  const command = new Job(agent, 'x');
  const streams = [...outlets, ...(inlet ? [inlet] : [])];
  const readAt = now() + (outlets.length > 1 ? QUICK_MS : 0);
  const mayRead = (): boolean => command.status !== undefined || now() >= readAt;
  const isDue = (): boolean =>
    inlet?.isDue === true || (mayRead() && outlets.some((outlet) => outlet.isDue));
  const bytes = (): number => outlets.reduce((sum, outlet) => sum + outlet.bytes, 0);
  const pauseMs = Math.min(LOOK_EVERY_MS.moving, (agent.silenceSeconds * 1000) / 3);
  let looked = { at: now(), bytes: 0 };
  while (command.status === undefined || outlets.some(({ isOver }) => !isOver)) {
    if (inlet?.isDue) await inlet.advance();
    // The marks are written in this order, and one may have to wait for room.
    let isSure = command.status !== undefined;
    for (const outlet of outlets) {
      if (mayRead() && outlet.isDue) await outlet.advance(isSure);
      isSure &&= outlet.hasEnded;
    }
    const isOver = outlets.every((outlet) => outlet.isOver);
    agent.isBusy = true;
    if (!isOver) await agent.awaitNews(mayRead() ? now() + pauseMs : readAt, isDue);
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
  const pipes = ['"$hold"', '"$pipe"0', ...outlets.map(({ pipe }) => pipe)].join(' ');
  await agent.ask({ code: `exec 8>&-;true <>"$hold";t rm -f ${pipes};answer ok`, answer: OK });
  inlet?.close();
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
    // Without `exec`, sh would keep a copy of 5, and `hold` would never see the pipe end.
    ...pipes.map((pipe) => `{ { exec <&6 4<&- 5>&-;hold;}&} 5<>${pipe} 6<${pipe}`),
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
