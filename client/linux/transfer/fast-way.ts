// Whether the target's channels reach this system. We find out only when there is data for them.
import { causeOf, Failure } from '../../../text/failure.ts';
import { now } from '../../../process/deadline.ts';
import type { BoardConsole } from '../../console/console.ts';
import type { Channel, Target } from '../../targets/target.ts';
import type { Agent } from '../agent/agent.ts';
import type { ChannelKind, ChannelSource } from './channels.ts';
import type { Tools } from './tools.ts';

/** Less than this passes the console in about the time that a channel takes to open. */
const LEAST_KB = { machine: 8, board: 32 };
/** What a console of 115,200 baud carries. */
const SLOW_BYTES_PER_MS = 8;

/** On the console, each entry of a folder takes as long as so many bytes. */
export const ENTRY_BYTES = 4096;

export interface FileTransfer {
  readonly agent: Agent;
  readonly tools: Tools;
  readonly way: FastWay;
}

export class FastWay implements ChannelSource {
  readonly leastBytes: number;
  /** The kind of the channels, once they have been seen to work. */
  kind?: ChannelKind;
  private closed?: { readonly cause: string; readonly costMs: number };
  /** No command has run since the last try, so its result still holds. */
  private isCurrent = false;
  private saidCause?: string;
  private readonly tools = new WeakMap<Agent, { put?: Tools; get?: Tools }>();

  constructor(
    private readonly console: BoardConsole,
    private readonly target: Pick<Target, 'openChannel'>,
  ) {
    this.leastBytes = 1024 * LEAST_KB[console.stream.isMachine ? 'machine' : 'board'];
  }

  /** There are channels, and they have not failed. */
  get mayOpen(): boolean {
    return this.target.openChannel !== undefined && !this.closed;
  }

  /** zlib and the checksums load only here, to keep a plain --run quick. */
  async transferFor(agent: Agent, kind: 'put' | 'get'): Promise<FileTransfer> {
    const { prepareTools } = await import('./tools.ts');
    const known = this.tools.get(agent) ?? {};
    this.tools.set(agent, known);
    const tools = (known[kind] ??= await prepareTools(agent, kind));
    return { agent, tools, way: this };
  }

  async openChannel(): Promise<Channel> {
    if (!this.target.openChannel) throw new Failure('this target has only its console');
    const channel = await this.target.openChannel();
    channel.stream.on('error', () => {});
    return channel;
  }

  /** A command may load a driver, or take the network down. */
  noteCommand(): void {
    this.isCurrent = false;
  }

  noteBroken(cause: string, costMs: number = 0): void {
    this.closed = { cause, costMs };
  }

  /** Whether so many bytes should take the fast way. If they cannot, the user learns why. */
  async serves(agent: Agent, bytes: number): Promise<boolean> {
    if (bytes < this.leastBytes) return false;
    if (await this.opens(agent, bytes)) return true;
    const cause = this.closed?.cause;
    if (cause !== this.saidCause)
      this.console.scope.io.say(`using the slow console; the fast way is not open: ${cause}`);
    this.saidCause = cause;
    return false;
  }

  /** After a failure we try again only if that costs less than `bytes` would on the console. */
  async opens(agent: Agent, bytes: number): Promise<boolean> {
    const isWorthTrying = (this.closed?.costMs ?? 0) <= bytes / SLOW_BYTES_PER_MS;
    if (this.isCurrent || !isWorthTrying) return !this.closed;
    const startedAt = now();
    try {
      this.kind = await (await import('./channels.ts')).probe(agent, this);
      this.closed = undefined;
    } catch (error) {
      // A fault of the console or of the system has left the agent busy, or gone.
      if (!(error instanceof Failure) || agent.isBusy || !agent.isThere) throw error;
      this.noteBroken(causeOf(error), now() - startedAt);
    }
    this.isCurrent = true;
    return !this.closed;
  }
}
