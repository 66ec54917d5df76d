import { type ParseArgsConfig, parseArgs } from 'node:util';
import { Failure } from '../../text/failure.ts';
import type { Caller } from '../account/caller.ts';
import type { ShellConfig } from '../account/config.ts';
import { ownLab } from '../account/membership.ts';
import type { JobMember } from '../protocol.ts';
import type { TurnKind, TurnWork } from '../queue/turn.ts';
import type { WaitReport } from '../queue/wait-report.ts';

export type { TurnWork };

export interface Request {
  readonly caller: Caller;
  /** The account's name, if it is a lab. */
  readonly lab?: string;
  /** All that this account has. */
  readonly commands: CommandTable;
  readonly name: string;
  /** The words after the command's name. */
  readonly args: readonly string[];
  /** The same as it was typed, with its spaces and quotes. */
  readonly line: string;
  /** The command's line in the help: `kick [USER]`. */
  readonly usage: string;
  /** Read on first use, so that a broken file does not lock out the admin who comes to mend it. */
  config(): Promise<ShellConfig>;
}

/** The work for a turn, perhaps with its own way to report the wait for it. */
export type Prepared =
  | TurnWork
  | {
      readonly work: TurnWork;
      readonly report: WaitReport;
      readonly job?: JobMember;
      readonly isInBatch?: boolean;
      readonly label?: string;
    };

interface CommandBase {
  /** What follows the name in the help. */
  readonly args?: string;
  /** The same on a lab, if it differs. */
  readonly labArgs?: string;
  readonly summary: string;
  /** Lists options that are too many for `args`. */
  readonly describeOptions?: () => Promise<string>;
  readonly who: 'everyone' | 'admin';
  /** Only programs send it, so the help leaves it out. */
  readonly isInternal?: true;
  /** The kind of account that has it. Default: a board. */
  readonly account?: 'board' | 'lab' | 'both';
  /** Lets the configuration open an admin's command to everyone. */
  readonly isOpened?: (config: ShellConfig) => boolean;
  /** On a lab: the board's configuration may open it to everyone, so the board decides. */
  readonly isLeftToBoard?: true;
}

export interface PlainCommand extends CommandBase {
  readonly turn?: undefined;
  /** It gets to a board by its own means, so the help lists it with the board's commands. */
  readonly usesBoard?: true;
  readonly load: () => Promise<{ run: (request: Request) => number | Promise<number> }>;
}

export interface TurnCommand extends CommandBase {
  readonly turn: TurnKind;
  /** idle_timeout and max_session do not apply, so the command must bound itself. */
  readonly isUnlimited?: true;
  /** `prepare` refuses what cannot work before the caller has queued for it. */
  readonly load: () => Promise<{ prepare: (request: Request) => Promise<Prepared> }>;
}

export type Command = PlainCommand | TurnCommand;
export type CommandTable = Readonly<Record<string, Command>>;

export async function mayRun(command: Command, request: Request): Promise<boolean> {
  if (command.who === 'everyone' || request.caller.isAdmin) return true;
  return command.isOpened !== undefined && command.isOpened(await request.config());
}

export function usageOf(name: string, command: Command | undefined): string {
  const args = (ownLab() && command?.labArgs) ?? command?.args;
  return args ? `${name} ${args}` : name;
}

export function usageFailure(request: Request): Failure {
  return new Failure(`usage: ${request.usage}`);
}

/** Reads a command's flags and at most `maxOperands` other words, or fails with its usage. */
export function parseArguments<const Flags extends NonNullable<ParseArgsConfig['options']>>(
  request: Request,
  flags: Flags,
  maxOperands: number = 0,
): ReturnType<typeof parseArgs<{ options: Flags; allowPositionals: true }>> {
  try {
    const parsed = parseArgs({ args: [...request.args], options: flags, allowPositionals: true });
    if (parsed.positionals.length <= maxOperands) return parsed;
  } catch {
    // The usage line says more than Node's message does.
  }
  throw usageFailure(request);
}
