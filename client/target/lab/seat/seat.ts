// A seat is our place at a board: first in its queue, then on it. Shells of different ages, and a
// --hold around us, each offer one in their own way.
import type { GivenOption } from '../../../../text/getopt.ts';
import type { FileSet, TargetConsole } from '../../target.ts';
import type { Link } from '../link/link.ts';

export interface Board {
  /** As the user would write it, also for a board that a lab chose. */
  readonly name: string;
  /** The board's account on its server, if that is known. */
  readonly account?: string;
  /** The client options of its configuration, as the server wrote them, and parsed. */
  readonly targetConfig: string;
  readonly options: readonly GivenOption[];
  /** What `connect` offers. */
  readonly streams: readonly string[];
}

export interface Seat {
  readonly link: Link;
  /** Resolves if somebody is in the way. */
  readonly queued: Promise<void>;
  /** Resolves when our turn has come, and rejects if we are refused. */
  readonly granted: Promise<void>;
  /** Resolves when we are first in the queue. */
  readonly next: Promise<void>;
  /** Whether a lab chooses the board. Known once the seat is granted. */
  readonly isInLab: boolean;
  /** The board's account, if its shell has named it. */
  readonly account?: string;
  /** A lab answers only in our turn. */
  describe(): Promise<Board>;
  /** Waits for our turn, and for the board's console. */
  open(): Promise<TargetConsole>;
  /** Makes the staged upload the board's. Absent where uploads must wait for the turn. */
  readonly install?: () => Promise<void>;
  reset(): Promise<void>;
  /** Awaits a command that works beside the console, and shares its turn and its fate. */
  beside(command: Promise<void>): Promise<void>;
  /** Lets the server check the board. Never fails. */
  reportFault(cause: string): Promise<void>;
  /** Gives the seat up. The connection stays. */
  leave(): Promise<void>;
}

/** Shows the server's lines about the queue. */
export type QueueReport = (line: string) => void;

export interface TakenSeat {
  readonly seat: Seat;
  /** Like the seat's `granted` and `describe`, but these fail when --wait runs out. */
  readonly turn: Promise<void>;
  readonly describe: () => Promise<Board>;
  /** Uploads during the rest of the wait, where that is possible. */
  readonly uploadEarly?: (sets: readonly FileSet[]) => void;
  readonly deploy: (sets: readonly FileSet[]) => Promise<void>;
}

/** A pool, or the --hold around us. */
export interface SeatSource {
  /** It may resolve while the seat still waits. */
  take(): Promise<TakenSeat>;
  /** Leaves that seat's board out from now on. False if no other can be left. */
  strikeOff(seat: Seat): boolean;
}
