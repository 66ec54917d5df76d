// A job that needs several boards has a session for each. They meet at a socket in the lab's private
// queue folder. The first to come leads: it waits for all the boards, and tells the others theirs.
import { once } from 'node:events';
import { lstatSync } from 'node:fs';
import { connect, createServer, type Server, type Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { within } from '../../process/deadline.ts';
import { causeOf, errorCode, Failure } from '../../text/failure.ts';
import type { Presence } from '../account/presence.ts';
import { type JobMember, STATUS_UNAVAILABLE } from '../protocol.ts';
import { closingOf, onMessage, type Place } from '../queue/messages.ts';
import * as folders from '../queue/queue-folder.ts';
import { digestOf } from '../queue/turn-notes.ts';
import type { BoardFilter } from './filter.ts';

const MEETING_SECONDS = 120;
const LISTEN_PAUSE_MS = 100;
const ONE_LEFT = 'the job gets no boards, since another of its sessions has ended';

/** A board, and our place in its queue, which the board's shell takes over. */
export interface GivenBoard {
  readonly board: string;
  readonly arrival: string;
}

type LeaderNews =
  | { readonly place: Place }
  | { readonly given: GivenBoard }
  | { readonly failure: string; readonly status: number };

interface MemberNews {
  readonly hello?: { readonly job: JobMember; readonly filter: BoardFilter };
  /** Its board counts by a note of its own now. */
  readonly isNoted?: true;
}

interface OtherMember {
  readonly socket: Socket;
  readonly filter: BoardFilter;
  readonly noted: Promise<unknown>;
}

function send(socket: Socket, news: LeaderNews | MemberNews): void {
  socket.write(`${JSON.stringify(news)}\n`);
}

export class JobLeader {
  private readonly others = new Map<number, OtherMember>();
  private readonly sockets = new Set<Socket>();
  private readonly complete: Promise<true>;
  private hasBoards = false;
  private cause?: string;

  constructor(
    private readonly server: Server,
    private readonly job: JobMember,
    private readonly presence: Presence,
  ) {
    this.complete = new Promise((resolve) => {
      server.on('connection', (socket) => this.admit(socket, () => resolve(true)));
    });
  }

  /** Resolves to what each of the other members asks for. */
  async meet(): Promise<BoardFilter[]> {
    const isComplete = await within(
      MEETING_SECONDS * 1000,
      Promise.race([this.complete, this.presence.ended]),
    );
    this.server.close();
    this.presence.signal.throwIfAborted();
    if (isComplete) return [...this.others.values()].map(({ filter }) => filter);
    const count = `${this.others.size + 1} of the job's ${this.job.size} sessions`;
    throw new Failure(`only ${count} came within ${MEETING_SECONDS} s`, STATUS_UNAVAILABLE);
  }

  tell(place: Place): void {
    for (const { socket } of this.others.values()) send(socket, { place });
  }

  /** In the order of `meet`. `onGone` gets the board of a member that has ended. */
  async give(boards: readonly GivenBoard[], onGone: (board: string) => void): Promise<void> {
    this.hasBoards = true;
    const members = [...this.others.values()];
    boards.forEach((given, index) => {
      const socket = members[index]?.socket.once('close', () => onGone(given.board));
      if (socket) send(socket, { given });
    });
    await Promise.all(members.map(({ noted }) => noted));
  }

  fail(error: unknown): void {
    const hasEnded = this.presence.signal.aborted;
    const status = error instanceof Failure && !hasEnded ? error.status : 1;
    const failure = hasEnded ? (this.cause ?? ONE_LEFT) : causeOf(error);
    for (const socket of this.sockets) send(socket, { failure, status });
  }

  private admit(socket: Socket, onComplete: () => void): void {
    const { job, others, presence } = this;
    this.sockets.add(socket.on('error', () => {}));
    socket.once('close', () => this.hasBoards || presence.end(ONE_LEFT));
    const noted = new Promise((resolve) => {
      void closingOf(socket).then(resolve);
      onMessage<MemberNews>(socket, ({ hello, isNoted }) => {
        if (isNoted || !hello) return resolve(undefined);
        const { index, size } = hello.job;
        if (size !== job.size || index === job.index || others.has(index)) {
          this.cause = "the job's sessions must have one SIZE, and each its own INDEX";
          return presence.end(this.cause);
        }
        if (others.set(index, { socket, filter: hello.filter, noted }).size === size - 1)
          onComplete();
      });
    });
  }
}

export class JobFollower {
  constructor(
    private readonly socket: Socket,
    private readonly job: JobMember,
    private readonly presence: Presence,
  ) {}

  waitForBoard(filter: BoardFilter, onPlace: (place: Place) => void): Promise<GivenBoard> {
    const { socket, job, presence } = this;
    send(socket, { hello: { job, filter } });
    return new Promise((resolve, reject) => {
      void presence.ended.then(() => reject(presence.signal.reason as Error));
      void closingOf(socket).then(() => reject(new Failure(ONE_LEFT)));
      onMessage<LeaderNews>(socket, (news) => {
        if ('place' in news) onPlace(news.place);
        else if ('given' in news) resolve(news.given);
        else reject(new Failure(news.failure, news.status));
      });
    });
  }

  confirm(): void {
    send(this.socket, { isNoted: true });
  }
}

/** A leader that was killed leaves its socket behind. */
function sweepMeetings(): void {
  for (const { name, path } of folders.listQueue(folders.privateQueue)) {
    const made = name.startsWith('job-') && lstatSync(path, { throwIfNoEntry: false })?.mtimeMs;
    if (made && Date.now() - made > 2 * MEETING_SECONDS * 1000) folders.removeQueueEntry(path);
  }
}

export async function meetJob(
  job: JobMember,
  user: string,
  presence: Presence,
): Promise<JobLeader | JobFollower> {
  sweepMeetings();
  const met = await folders.createInQueue(folders.privateQueue, async (folder) => {
    const path = `${folder}/job-${digestOf(user)}-${digestOf(job.id)}`;
    const server = createServer();
    const leader = new JobLeader(server, job, presence);
    try {
      await once(server.listen(path), 'listening');
      return leader;
    } catch (error) {
      if (errorCode(error) !== 'EADDRINUSE') throw error;
      return path;
    }
  });
  if (typeof met !== 'string') return met;
  // The leader may be between its bind and its listen.
  for (let tries = 0; tries < 10; tries++) {
    const socket = connect(met).on('error', () => {});
    if (await once(socket, 'connect').catch(() => false))
      return new JobFollower(socket, job, presence);
    await sleep(LISTEN_PAUSE_MS);
  }
  throw new Failure(ONE_LEFT);
}
