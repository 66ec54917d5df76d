// What the Board needs of a bootloader that takes commands on the console.
import type { EventEmitter } from 'node:events';
import type { Failure } from '../../text/failure.ts';
import type { BoardConsole, Shown } from '../console/console.ts';
import type { StartupWording } from '../console/signs.ts';
import type { BootPlan } from '../script/plan.ts';

export interface Reset {
  /** The board may print before this resolves, and what it prints may predate the reset. */
  readonly done: Promise<unknown>;
  readonly isTyped: boolean;
}

/** How a program has ended, in words that start with its name. */
export interface ProgramEnd {
  readonly words: string;
  /** It has returned, and with no other code than 0. */
  readonly isClean: boolean;
}

/** What the console shows, without all that the bootloader prints before and after a program. */
export interface ProgramOutput extends EventEmitter<{ shown: [Shown]; end: [ProgramEnd] }> {
  /** The user takes whatever follows a restart. */
  passAll(): void;
  stop(): void;
}

/** How the Board hears of the boot command. */
export interface Launch {
  /** A status of 0 will tell the caller that the kernel ran. */
  readonly needsKernel: boolean;
  /** Called just before the boot command is entered. */
  onStart(program?: ProgramOutput): void;
  /** The bootloader is back at its prompt. Without a failure, the user may want that. */
  onReturn(failure?: Failure): void;
  /** The bootloader has refused the command, or a part of it. Whatever runs now is not our kernel. */
  onRefusal(failure: Failure): void;
}

/** A line for the bootloader's shell, or words that reach the command as they are. */
export type BootloaderCommand = string | readonly string[];

/** What a test asks of one command. */
export interface CommandTerms {
  /** Its limit, however silent it is. To pass that is a timeout, and no fault of the lab. */
  readonly seconds?: number;
  /** The caller goes by its exit code, so a download that fails is no fault of the lab either. */
  readonly mayFail?: boolean;
}

export interface Bootloader {
  /** Stops the board's own boot. Without `reset`, the board is taken as it is. */
  reachPrompt(reset: Reset | undefined): Promise<void>;
  /** Resolves to the command's answer, as bytes with plain line ends. */
  run(command: BootloaderCommand, terms?: CommandTerms): Promise<string>;
  /** Loads the script's files. Resolves once the boot command is entered, if there is one. */
  boot(launch: Launch): Promise<void>;
}

/** A bootloader that the options ask for, before there is a console. */
export interface BootloaderSetup {
  readonly wording: StartupWording;
  /** Fails on whatever in the plans cannot work, so that no board is touched for nothing. */
  prepare(plans: readonly BootPlan[]): (console: BoardConsole) => Bootloader;
}
