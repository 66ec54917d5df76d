import type { Failure } from '../../text/failure.ts';
import type { Pattern } from '../console/rule.ts';

export interface Expectations {
  /** A status of 0 will tell the caller that the kernel ran. */
  readonly needsKernel: boolean;
  readonly allowsReboot: boolean;
  /** What the user waits for or answers. If that is part of a restart, the restart is wanted. */
  readonly patterns: readonly Pattern[];
}

export interface Setback {
  /** How many of the bytes come before the verdict: the user's patterns see those first. */
  readonly end: number;
  readonly failure: Failure;
}

/** A bootloader's eye on the console after its boot command: it may refuse, or start anew. */
export interface BootWatch {
  /** Takes every chunk of output, in order. */
  see(bytes: string): Setback | undefined;
  /** The bootloader has neither started the kernel nor given up. */
  readonly isUndecided: boolean;
}
