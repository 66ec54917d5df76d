// A target is a way to reach a machine: its console, and perhaps deploy, reset and power.
import type { Duplex, Readable, Writable } from 'node:stream';
import type { DiskRole, FlashImage, FlashOffer, SystemOffer } from '../../shell/protocol.ts';
import type { Failure } from '../../text/failure.ts';
import type { GivenOption } from '../../text/getopt.ts';
import type { FileSet } from '../script/files.ts';
import type { BootPlan } from '../script/plan.ts';

export interface TargetConsole {
  /** Ends, after its last byte, when the console closes. */
  readonly output: Readable;
  readonly input: Writable;
  /** Resolves when the console has closed: to the reason, if it broke. Never rejects. */
  readonly closed: Promise<Failure | undefined>;
  /** Resolves once the far end has answered, and so all that it sent before has come. */
  readonly roundTrip?: () => Promise<void>;
  /** Keeps the echo of these bytes, and of no earlier ones, out of the far end's log. */
  readonly conceal?: (secrets: readonly string[]) => void;
  /** The console is the machine itself, as in QEMU: the end of our stdin does not end the run. */
  readonly isMachine?: true;
  /** What the console says first, and what `--remote-expect` stands for when it is not given. */
  readonly greeting?: string;
  /** It has been open for a while, so no old output is still to come. */
  readonly isSettled?: true;
  /** Resolves once a command that gives the console has started up, or `hasPrinted` says so. */
  readonly untilStarted?: (hasPrinted: () => boolean) => Promise<void>;
}

/** Where the booted system finds its end of a channel. */
export type BoardEnd =
  | { readonly kind: 'virtio'; readonly name: string }
  | { readonly kind: 'tcp'; readonly host: string; readonly port: number };

/** One connection to the booted system that is faster than its console. It serves one transfer. */
export interface Channel {
  readonly boardEnd: BoardEnd;
  /** Letters and digits. The board sends it first, as a line, which `stream` leaves out. */
  readonly secret: string;
  /** Resolves once that line has come. It may never settle, and never rejects. */
  readonly connected: Promise<void>;
  /**
   * Each direction ends by itself, after its last byte, and a slow reader holds the writer back.
   * Destroying it closes the board's end too, and frees the channel.
   */
  readonly stream: Duplex;
}

/** What a lab server tells of its board. */
export interface BoardDescription {
  /** As the user would write it, also for a board that a lab chose. */
  readonly name: string;
  /** The board's account on its server, if that is known. */
  readonly account?: string;
  /** The client options of its configuration, as the server wrote them, and parsed. */
  readonly targetConfig: string;
  readonly options: readonly GivenOption[];
  /** What `connect` offers. */
  readonly streams: readonly string[];
  /** Absent from the sh shell. */
  readonly system?: SystemOffer;
  /** Absent if the board cannot be flashed. */
  readonly flashing?: FlashOffer;
  /** Its shell can tell whether the board has fetched a file. */
  readonly seesFetches?: boolean;
}

/** What only a board on a lab server has. */
export interface ServerSide {
  readonly board: BoardDescription;
  /** The control socket of our SSH connection. */
  readonly socket: string;
  /** Uploads during the rest of the wait, where that is possible. */
  readonly uploadEarly?: (sets: readonly FileSet[]) => unknown;
  /** Makes the staged upload the board's. Absent where uploads must wait for the turn. */
  readonly install?: (images?: readonly string[]) => Promise<void>;
  /** Serves the root afresh, from these disks or base_root. Resolves to the kernel arguments. */
  readonly serveRoot?: (uploaded: readonly DiskRole[]) => Promise<string>;
  /** Writes deployed files to the board. */
  readonly flash?: (images: readonly FlashImage[]) => Promise<void>;
  /**
   * Whether the board has fetched this deployed file, named as in the plan, since the last reset.
   * Undefined if the server cannot tell. Never fails.
   */
  readonly wasFetched?: (file: string) => Promise<boolean | undefined>;
  /**
   * Forgets the fetches so far, as `deploy` and `reset` do. Await it before any other kind of reset.
   * `files` take the place of those that were deployed. Never fails.
   */
  readonly watchFetches?: (files?: readonly string[]) => Promise<void>;
  /** Keeps the server from taking us for idle. */
  readonly noteBusy: () => unknown;
  /** Lets the server check the board, if `error` casts doubt on it. Never fails. */
  readonly reportFault: (error: unknown) => Promise<void>;
  /**
   * Gives the server our exit status, for its list of turns. If we have watched our boot, the board
   * needs our files no longer. The last call counts. Never fails.
   */
  readonly reportExit: (status: number, boot?: { hasWatched: boolean }) => Promise<void>;
  /** Undefined until our turn has come, and with a shell that names no turns. */
  readonly turnId: () => string | undefined;
}

/** Scripts whose files are made, and the ISO image of them if one was asked for. */
export interface Bootable {
  readonly plans: readonly BootPlan[];
  readonly iso?: string;
}

export interface Target {
  /** How messages name it: `board@lab`, `/dev/ttyUSB0`. */
  readonly name: string;
  readonly server?: ServerSide;
  /** Resolves once the console is ours. */
  readonly open?: () => Promise<TargetConsole>;
  /** Starts the machine anew, with these files, as QEMU can. Called after `open`. */
  readonly start?: (bootable: Bootable) => Promise<void>;
  /** `images` are those of the files that are only flashed. */
  readonly deploy?: (sets: readonly FileSet[], images?: readonly string[]) => Promise<void>;
  /** Up to three may be open at a time. Called after `open`. A Failure says why there is none. */
  readonly openChannel?: () => Promise<Channel>;
  /** Sends a serial break. Called after `open`. */
  readonly sendBreak?: () => Promise<void>;
  /** Called after `open`. */
  readonly reset?: () => Promise<void>;
  /** Called with or without `open`. */
  readonly on?: () => Promise<void>;
  readonly off?: () => Promise<void>;
}

/** Gives a Board its target. What the target opens belongs to the scope that the source was given. */
export interface TargetSource {
  /** It may resolve while we still wait in a queue. */
  take(): Promise<Target>;
  /** Gives up the last target after `error`. Resolves to whether `take` is worth another try. */
  replace?(error: unknown): Promise<boolean>;
}
