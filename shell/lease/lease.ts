// What a command has of the board during its turn.
import type { Socket } from 'node:net';
import type { Caller } from '../account/caller.ts';
import type { Presence } from '../account/presence.ts';

export interface Lease {
  readonly caller: Caller;
  /** Ends when the caller leaves, is kicked, or meets a limit. */
  readonly presence: Presence;
  /** As Date.now() gives it. */
  readonly lastActivity: number;
  /** The same, but it is now for as long as an upload or a reset runs within the turn. */
  readonly idleSince: number;
  /** Keeps idle_timeout away. */
  noteActivity(): void;
  notify(text: string): void;
  /** A console calls this once the commands of its connection may run beside it. */
  admitJoins(): void;
  /** A console calls this as it ends: nothing joins it any more, and waiters are no news. */
  windDown(): void;
  /** A message for the holder, not yet made printable. With no listener it goes to stderr. */
  on(event: 'notice', listen: (text: string) => void): void;
  /** Someone wants the console's output on this socket. With no listener they are turned away. */
  on(event: 'watch', listen: (socket: Socket, user: string) => void): void;
  /** The console that a command of the kind `holder` has joined has ended. */
  on(event: 'consoleEnded', listen: () => void): void;
}

/** What a command does once the target is ours. Resolves to the exit status. */
export type TargetWork = (lease: Lease) => Promise<number>;

export type TargetKind =
  /** It always waits its turn. */
  | 'console'
  /** It joins the console of its own connection, or else waits its turn. */
  | 'action'
  /** It joins that console or fails, and counts as the holder's activity only when it says so. */
  | 'holder';
