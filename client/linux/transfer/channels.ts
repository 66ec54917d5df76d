// Moves bytes through a channel, with a job at the board's end.
import { pipeline } from 'node:stream/promises';
import { now } from '../../../process/deadline.ts';
import { causeOf, Failure } from '../../../text/failure.ts';
import { ExitStatus, labFault } from '../../runtime/exit-status.ts';
import type { Channel } from '../../targets/target.ts';
import type { Agent } from '../agent/agent.ts';
import { assignment, randomToken } from '../agent/quoting.ts';
import { Job } from './jobs.ts';
import { MarkCutter } from './marks.ts';
import type { Tools } from './tools.ts';

export type ChannelKind = Channel['boardEnd']['kind'];

export interface ChannelSource {
  readonly kind?: ChannelKind;
  openChannel(): Promise<Channel>;
  noteBroken(cause: string): void;
}

interface Ends {
  readonly agent: Agent;
  readonly tools: Tools;
  readonly way: ChannelSource;
}

/** More than a packet holds, so that a network that drops large ones fails the probe. */
const PROBE_BYTES = 4096;
/** A firewall gives no answer. A guest may have modules to load. */
const PROBE_MS = { tcp: 5000, virtio: 30_000 };
const NETWORK_UP_MS = 30_000;
const STALL_SECONDS = 30;
/** For the megabytes that buffers may hold once we have written the last. */
const LAST_BYTES_SECONDS = 120;
/** For a job whose channel has closed. */
const JOB_END_MS = 3000;
const MOST_TRAILER_BYTES = 1000;
const NOT_FOUND = 127;
/** The board's job has printed why. */
const UNREADABLE = new Error('the board cannot read the data');

/** sh code that sends the secret and what `code` prints, and prints what we send if it `listens`. */
function connecting({ boardEnd, secret }: Channel, code: string, listens: boolean): string {
  const talk = `{ echo ${secret};${code};}`;
  // While busybox's cat waits for a socket, it locks the pipe that it would write to.
  const unheard = listens ? '' : '>"$scratch"0';
  if (boardEnd.kind === 'tcp')
    return `{ ${assignment('l', boardEnd.host)};${talk}|dial "$l" ${boardEnd.port} ${unheard};}`;
  // A port may tell of its end just before its last bytes, so cat reads it twice.
  const use = listens ? `{ ${talk}>&0;cat - -;}<>"$port"` : `${talk}>"$port"`;
  return `{ await_port ${boardEnd.name}&&${use};}`;
}

/** sh code that prints what we send. */
export function sourceOf(channel: Channel): string {
  return connecting(channel, ':', true);
}

/** Our end of one transfer. */
export class Flow {
  /** We have done our part, or have failed to. */
  isOver = false;
  private movedAt = now();
  /** Absent while all is well. Anything but a Failure is the channel's. */
  private problem?: { readonly error: unknown };

  constructor(
    private readonly agent: Agent,
    private readonly way: ChannelSource,
    readonly channel: Channel,
  ) {}

  get hasFailed(): boolean {
    return this.problem !== undefined;
  }

  get isStalled(): boolean {
    return now() - this.movedAt > 1000 * (this.isOver ? LAST_BYTES_SECONDS : STALL_SECONDS);
  }

  /** Notes that bytes have moved. The time that `ours` takes, on this machine, is no stall. */
  async move<T>(ours?: Promise<T>): Promise<T | undefined> {
    this.movedAt = Infinity;
    const result = await ours;
    this.movedAt = now();
    return result;
  }

  /** There is nothing to move yet, and so no stall. */
  excuse(): void {
    this.movedAt = Math.max(this.movedAt, now());
  }

  /** Has the board run `code`, and does `work` once it has connected. */
  async start(
    name: string,
    code: string,
    work: () => Promise<void>,
    redirection?: string,
  ): Promise<Job> {
    const { agent, channel } = this;
    const note = (problem?: Flow['problem']): void => {
      if (!this.isOver) this.problem = problem;
      this.isOver = true;
      agent.console.raw.wake();
    };
    channel.stream.on('error', (error) => note({ error }));
    channel.connected.then(work).then(
      () => note(),
      (error: unknown) => note({ error }),
    );
    const functions = agent.definitions('tools', 'channels');
    if (functions) await agent.ask({ code: `${functions}answer ok`, answer: /^ok$/ });
    const job = await Job.start(agent, name, code, redirection);
    this.excuse();
    return job;
  }

  /** Closes the channel. Unless all has gone well, fails with the likeliest cause. */
  async finish(job: Job, isWell: boolean = this.isOver && !this.hasFailed): Promise<void> {
    const { problem, isStalled } = this;
    this.channel.stream.destroy();
    await job.endsWithin(JOB_END_MS);
    if (isWell) return;
    const error = problem?.error;
    if (error instanceof Failure) throw error;
    if (error === UNREADABLE || (job.status && !isStalled)) await job.fail();
    const lost = problem ? causeOf(error) : 'the connection has closed';
    const cause = isStalled ? `nothing has passed for ${STALL_SECONDS} s` : lost;
    this.way.noteBroken(cause);
    throw labFault(`the fast way for data has broken: ${cause}`);
  }
}

/** The channel closes however `use` ends. */
async function withFlow<T>(
  { agent, way }: Pick<Ends, 'agent' | 'way'>,
  use: (flow: Flow) => Promise<T>,
): Promise<T> {
  const flow = new Flow(agent, way, await way.openChannel());
  return use(flow).finally(() => flow.channel.stream.destroy());
}

function chunksOf({ channel }: Flow): AsyncIterable<Buffer> {
  return channel.stream.iterator({ destroyOnReturn: false }) as AsyncIterable<Buffer>;
}

/** Sends a little each way. */
async function exchange(flow: Flow): Promise<{ job: Job; kind: ChannelKind }> {
  const { boardEnd, stream } = flow.channel;
  const { kind } = boardEnd;
  const where = kind === 'tcp' ? `${boardEnd.host}:${boardEnd.port}` : 'its virtio port';
  const code = [
    `f=$(exec cat 2>&- </proc/self/stat)||! echo 'the board has no cat or no /proc'||exit`,
    `f=$(${connecting(flow.channel, `printf %0${PROBE_BYTES}d 0`, true)})`,
    assignment('l', `the board cannot reach ${where}`),
    `[ \${#f} = ${PROBE_BYTES} ]||! echo "$l"`,
  ];
  const job = await flow.start('w', code.join(';'), async () => {
    let bytes = 0;
    for await (const chunk of chunksOf(flow)) if ((bytes += chunk.length) >= PROBE_BYTES) break;
    stream.resume().end('0'.repeat(bytes));
  });
  if (await job.endsWithin(PROBE_MS[kind])) return { job, kind };
  throw new Failure(`the board gets no answer from ${where}`);
}

/** Our starter does so only on demand. Resolves to false on another system. */
async function startNetwork(agent: Agent): Promise<boolean> {
  const job = await Job.start(agent, 'n', 'novaboot-network');
  if (!(await job.endsWithin(NETWORK_UP_MS))) throw new Failure('the board gets no address');
  return job.status === 0 || (job.status !== NOT_FOUND && job.fail());
}

/** Resolves to the kind of the channels, or fails with the reason why they do not work. */
export async function probe(agent: Agent, way: ChannelSource): Promise<ChannelKind> {
  let tried = await withFlow({ agent, way }, exchange);
  if (tried.job.status !== 0 && tried.kind === 'tcp' && (await startNetwork(agent)))
    tried = await withFlow({ agent, way }, exchange);
  return tried.job.status === 0 ? tried.kind : tried.job.fail();
}

/** `use` gets sh code that prints the chunks, and makes of it the code that the board runs. */
export function send(
  transfer: Ends,
  chunks: AsyncIterator<Buffer, void>,
  use: (source: string) => string,
): Promise<void> {
  return withFlow(transfer, async (flow) => {
    const { stream } = flow.channel;
    async function* moving(): AsyncGenerator<Buffer> {
      for (let chunk; (chunk = (await flow.move(chunks.next()))?.value);) yield chunk;
    }
    const code = `${transfer.tools.setUp};${use(sourceOf(flow.channel))}`;
    const job = await flow.start('w', code, () => pipeline(moving, stream.resume()));
    await job.watchUntil(() => job.status !== undefined || flow.hasFailed || flow.isStalled);
    await flow.finish(job, job.status === 0 && flow.isOver && !flow.hasFailed);
  });
}

export interface Source {
  /** sh code that prints the data. */
  readonly code: string;
  /** A redirection that reads the same data again. That costs less than a checksum on the way. */
  readonly again?: string;
  /** `code` writes small pieces in a `hurry`. A cat gathers them, or each would cost a switch to tee. */
  readonly isInPieces?: boolean;
  readonly onData: (bytes: Buffer) => void;
  /** Resolves once there is room for more. */
  readonly room?: () => Promise<void> | undefined;
}

/** The board's checksum differs from ours, which is `sum`. */
export class Damage extends Failure {
  constructor(readonly sum: string) {
    super("the board's network has damaged the data", ExitStatus.labFault);
  }
}

/** Only a network can change bytes. On any channel, a mark shows that none are missing at the end. */
export function startReceiving(
  { tools, way }: Ends,
  flow: Flow,
  name: string,
  { code, again, isInPieces, onData, room }: Source,
): Promise<Job> {
  const mark = `<${randomToken()}${randomToken()}>`;
  const isSummed = way.kind === 'tcp' && (again !== undefined || tools.has('tee'));
  const printing = `{ ${code}||echo failed >&5;}${isInPieces ? '|cat' : ''}`;
  const summed = again ? `$sum ${again} >&5&${printing};wait` : `${printing}|summing`;
  const all = `{ l=$({ ${isSummed ? summed : printing};} 5>&1 >&3);} 3>&1;echo '${mark}'$l.`;
  const sum = isSummed ? tools.checksum() : undefined;
  let trailer = '';
  const cutter = new MarkCutter(mark, (bytes, marks) => {
    if (marks > 0) trailer += bytes.toString('latin1');
    if (marks > 0) return;
    sum?.update(bytes);
    onData(bytes);
  });
  return flow.start(name, `${tools.setUp};${connecting(flow.channel, all, false)}`, async () => {
    for await (const chunk of chunksOf(flow)) {
      cutter.push(chunk);
      await flow.move(room?.());
      if (trailer.endsWith('.\n') || trailer.length > MOST_TRAILER_BYTES) break;
    }
    if (!trailer.endsWith('.\n')) throw new Error('the connection has closed');
    if (trailer.includes('failed')) throw UNREADABLE;
    const ours = sum?.digest('hex');
    if (ours !== undefined && !trailer.startsWith(`${ours} `)) throw new Damage(ours);
  });
}

export function receive(transfer: Ends, source: Source): Promise<void> {
  return withFlow(transfer, async (flow) => {
    const job = await startReceiving(transfer, flow, 'w', source);
    // A job that has succeeded may have left its last bytes on their way.
    await job.watchUntil(() => flow.isOver || flow.isStalled || Boolean(job.status));
    await flow.finish(job);
  });
}
