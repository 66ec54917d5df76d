// What shells and the scheduler tell each other: one JSON value a line.
import type { Readable, Writable } from 'node:stream';
import type { Shares } from '../account/shares.ts';
import type { BoardHolder, BoardStatus, BoardUser, BoardWaiter } from '../protocol.ts';
import type { JobMember, Reservation } from '../protocol.ts';

/** After this long, a shell that owes an answer is taken for frozen. */
export const ANSWER_MS = 3000;
/** More than any honest message of a board's needs. */
const MAX_MESSAGE_LENGTH = 1 << 16;

export const JOB_MEMBER_LEFT = 'the job gets no boards, since another of its sessions has ended';

export interface ShellUser extends BoardUser {
  readonly pid: number;
}

/** What a lab needs to know of a board, whose configuration and state it cannot read. */
export interface BoardFacts {
  readonly tags: readonly string[];
  /** Why the lab cannot have the board, or null. */
  readonly closed: string | null;
  /** Its configuration cannot be read, so it may have any tag. */
  readonly areTagsUnknown?: true;
  /** Nothing can reset it, so it is for its last user alone. */
  readonly soleUser?: string;
  /** These two are absent if they are empty. */
  readonly allowed?: readonly string[];
  readonly reservations?: readonly Reservation[];
}

/** Which of a lab's boards a waiter will take. */
export interface BoardFilter {
  /** A board must have them all. */
  readonly tags: readonly string[];
  /** Boards that the caller has tried already. */
  readonly skip: readonly string[];
  /** Boards whose admins have kicked the caller. */
  readonly kickedFrom?: readonly string[];
}

/** All that the scheduler knows of a waiter. `since` is its arrival. */
export interface Want extends ShellUser, BoardFilter {
  readonly isAdmin: boolean;
  readonly groups: readonly string[];
  readonly job?: JobMember;
  /** It is the next run of a batch, and so ends no turn of its own user. */
  readonly isInBatch?: boolean;
  /** max_boards does not apply. */
  readonly isUnlimited?: boolean;
}

export interface Place {
  /** Absent if there is none, or if the board is reserved for others anyway. */
  readonly holder?: ShellUser;
  /** 1 is next. */
  readonly position: number;
  /** Why a free board would not help. */
  readonly obstacle?: string;
  /** In seconds, where past turns allow a guess. */
  readonly expectedWait?: number;
}

/** A turn that is under way. */
export interface Holding extends ShellUser, BoardHolder {
  /** When its wait began. */
  readonly arrival: string;
  /** It is past a limit, and ends if a waiter insists. */
  readonly isOverdue?: boolean;
}

/** What a holder or a probe tells the scheduler of its board. */
export interface BoardReport {
  readonly facts?: BoardFacts;
  readonly holding?: Holding;
  /** The lock has just been found free. */
  readonly isFree?: true;
}

export interface SessionInfo extends ShellUser, BoardHolder {
  /** Its caller is gone, and it is only finishing what it began. */
  readonly hasLeft: boolean;
  /** It is a console of the connection that asked. */
  readonly isAskersConsole?: boolean;
  /** From a lab's shell: the board that it got. */
  readonly board?: string;
  /** From a holder that was asked `forLab`. It saves the lab starting a shell on that board. */
  readonly status?: Omit<BoardStatus, 'holder' | 'queue'>;
}

export interface JoinRequest {
  readonly type: 'join';
  readonly connection: string;
  /** From a shell that one of the holder's configured commands has started. */
  readonly turn?: string;
  /** It only needs the console to be there, and keeps neither the lock nor the holder awake. */
  readonly isPassive?: boolean;
}

export type SessionRequest =
  /** From a scheduler. A waiter answers with its Want, and a holder with BoardReports. */
  | { readonly type: 'follow'; readonly isLab: boolean }
  /** The waiter looks whether its caller and their key are still there, and sends its Want again. */
  | { readonly type: 'confirm' }
  | { readonly type: 'place'; readonly place: Place }
  | { readonly type: 'grant'; readonly board: string }
  | { readonly type: 'kicked'; readonly board: string }
  /** Tells the holder who is next, if anyone is. One who insists has no other board to go to. */
  | { readonly type: 'next'; readonly user?: string; readonly insists?: boolean }
  /** Answered with the holder as a ShellUser, or with null by what is no running console. */
  | JoinRequest
  /** After a passive `join`. */
  | { readonly type: 'activity' }
  /** Answered with a SessionInfo. */
  | { readonly type: 'describe'; readonly connection: string; readonly forLab?: boolean }
  /** Answered with the console's output, unframed. */
  | { readonly type: 'watch'; readonly user: string }
  | { readonly type: 'end'; readonly reason: string; readonly status?: number }
  /** An admin may have changed a reservation or a key. */
  | { readonly type: 'review' }
  /** Another session has come over the same SSH connection. */
  | { readonly type: 'sibling' };

/** The scheduler first looks for new sessions in the caller's folder, and answers with Queues. */
export interface SchedulerRequest {
  /** These two count only from the account that they are about. */
  readonly settings?: Shares;
  readonly facts?: BoardFacts;
  /** An admin may have changed anything, so every waiter must confirm. */
  readonly isReview?: boolean;
  /** The user to take out of the caller's board's queue. */
  readonly kick?: string;
  /** Without it, the answer is empty. */
  readonly wantsQueues?: boolean;
}

/** Who waits, in the order of service. Each number is an index into `waiters`. */
export interface Queues {
  readonly waiters: readonly (ShellUser & BoardWaiter & { readonly tags: readonly string[] })[];
  readonly lab: readonly number[];
  readonly boards: Readonly<Record<string, readonly number[]>>;
  /** By board: the user whose job keeps it idle. */
  readonly keptFor?: Readonly<Record<string, string>>;
}

export const NO_QUEUES: Queues = { waiters: [], lab: [], boards: {} };

type Message = SessionRequest | SchedulerRequest | Queues | BoardReport | ShellUser | null;

export function sendMessage(stream: Writable, message: Message): void {
  stream.write(`${JSON.stringify(message)}\n`);
}

/** A peer that sends an endless line, or no JSON, or what `handle` cannot take, is cut off. */
export function onMessage<Received>(
  stream: Readable,
  handle: (message: Received) => void,
  maxLength: number = MAX_MESSAGE_LENGTH,
): void {
  let unfinished = '';
  stream.setEncoding('utf8').on('data', (text: string) => {
    const lines = (unfinished + text).split('\n');
    unfinished = lines.pop() ?? '';
    try {
      for (const line of lines) if (!stream.destroyed) handle(JSON.parse(line) as Received);
      if (unfinished.length > maxLength) stream.destroy();
    } catch {
      stream.destroy();
    }
  });
}

export function closingOf(stream: Readable): Promise<undefined> {
  return new Promise((resolve) => stream.once('close', () => resolve(undefined)));
}

/** Undefined if the other side closes without an answer. */
export function firstMessage<Received>(
  stream: Readable,
  maxLength?: number,
): Promise<Received | undefined> {
  const answer = new Promise<Received>((resolve) => onMessage(stream, resolve, maxLength));
  return Promise.race([answer, closingOf(stream)]);
}
