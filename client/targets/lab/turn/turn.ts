// Our turn at a board, from the moment that we ask for it.
import type { DiskRole, FlashImage } from '../../../../shell/protocol.ts';
import type { BoardDescription, Channel, TargetConsole } from '../../target.ts';
import type { Link } from '../link/link.ts';

export interface RemoteTurn {
  readonly link: Link;
  /** Resolves if somebody is in the way. */
  readonly queued: Promise<void>;
  /** Resolves when we are first in the queue. */
  readonly next: Promise<void>;
  /** Resolves when our turn has come, and rejects if we are refused. */
  readonly granted: Promise<void>;
  /** The board is ours, and the turn is granted once it has been restored. */
  readonly isRestoring?: boolean;
  /** Whether a lab chooses the board. Known once the turn is granted. */
  readonly isInLab: boolean;
  /** The board's account, if its shell has named it. */
  readonly account?: string;
  /** The turn's name in the server's `turns`. Known once it is granted. The sh shell has none. */
  readonly id?: string;
  /** A lab answers only in our turn. */
  describe(): Promise<BoardDescription>;
  /** Waits for our turn, and for the board's console. */
  open(): Promise<TargetConsole>;
  /** Makes the staged upload the board's. Absent where uploads must wait for the turn. */
  readonly install?: (images?: readonly string[]) => Promise<void>;
  /** Resolves to the kernel arguments. */
  serveRoot?(uploaded: readonly DiskRole[]): Promise<string>;
  openChannel?(): Promise<Channel>;
  flash?(images: readonly FlashImage[]): Promise<void>;
  reset(): Promise<void>;
  /** These two are for a board whose description has `seesFetches`. They never fail. */
  watchFetches?(files?: readonly string[]): Promise<void>;
  wasFetched?(file: string): Promise<boolean | undefined>;
  /** Waits for a server command. If the console ends meanwhile, it fails with the console's reason. */
  whileConnected(command: Promise<void>): Promise<void>;
  /** Lets the server check the board. Never fails. */
  reportFault?(cause: string): Promise<void>;
  /** Tells the server how our use of the board has ended. Never fails. */
  reportExit?(status: number, hasWatched?: boolean): Promise<void>;
  /** Gives the board up, or our place in its queue. The connection stays. */
  leave(): Promise<void>;
  /** The same once another board is ours, so that the server does not count us as having given up. */
  withdraw?(): Promise<void>;
}

/** Shows the server's lines about the queue. */
export type QueueReport = (line: string) => void;
