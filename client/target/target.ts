import type { Readable, Writable } from 'node:stream';
import type { Failure } from '../../text/failure.ts';

export interface TargetConsole {
  /** Ends, after its last byte, when the console closes. */
  readonly output: Readable;
  readonly input: Writable;
  /** Resolves when the console has closed: to the reason, if it broke. Never rejects. */
  readonly closed: Promise<Failure | undefined>;
  /** The console is the machine itself, as in QEMU: the end of our stdin does not end the run. */
  readonly isMachine?: true;
  /** What the console says first, and what `--remote-expect` stands for when it is not given. */
  readonly greeting?: string;
  /** It has been open for a while, so no old output is still to come. */
  readonly isSettled?: true;
}

/** Files that share a folder. They are deployed under the names given here. */
export interface FileSet {
  readonly folder: string;
  readonly files: readonly string[];
}

/** A way to reach a machine. Whatever a target opens, it registers with cleanup.ts. */
export interface Target {
  /** How messages name it: `board@lab`, `/dev/ttyUSB0`. */
  readonly name: string;
  /** Resolves once the console is ours. */
  readonly open?: () => Promise<TargetConsole>;
  /** As QEMU does. Its files are deployed before it is opened. */
  readonly bootsWhenOpened?: true;
  readonly deploy?: (sets: readonly FileSet[]) => Promise<void>;
  /** Sends a serial break. Called after `open`. */
  readonly sendBreak?: () => Promise<void>;
  /** Called after `open`. */
  readonly reset?: () => Promise<void>;
  /** Called without `open`. */
  readonly on?: () => Promise<void>;
  readonly off?: () => Promise<void>;
}
