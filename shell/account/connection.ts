// Which SSH connection a shell serves, and which turn it is a part of.
import { liveProcess, processExists } from '../../process/proc.ts';

/** In the environment of every configured command: `PID-SECRET` of the shell that runs it. */
const TURN_VARIABLE = 'NOVABOOT_TURN';

const parentAtStart = process.ppid;

export interface CallerConnection {
  /** sshd gives each connection a process of its own. */
  readonly parent: number;
  readonly id: string;
}

let direct: CallerConnection | undefined;
let lent: { readonly connection: CallerConnection; readonly lender: number } | undefined;

/** For a shell that a lab's shell, the lender, has started through sudo. */
export function adoptConnection(connection: CallerConnection, lender: number): void {
  lent = { connection, lender };
}

export function ownConnection(): CallerConnection {
  return lent?.connection ?? (direct ??= connectionOfParent());
}

function connectionOfParent(): CallerConnection {
  // A parent outside our PID namespace is 0, and cannot be told from any other such parent.
  const startTime = parentAtStart === 0 ? process.pid : liveProcess(parentAtStart)?.startTime;
  return {
    parent: parentAtStart,
    id: `${parentAtStart} ${startTime} ${process.env.SSH_CONNECTION}`,
  };
}

export function isConnectionGone(): boolean {
  // What a configured command leaves running inherits SSH_CONNECTION, but was no child of sshd.
  const isFromSshd = process.env.SSH_CONNECTION !== undefined && enclosingTurn === undefined;
  const wasBornOrphan = parentAtStart === 1 && isFromSshd;
  if (wasBornOrphan || process.ppid !== parentAtStart) return true;
  // Our own parent is sudo, which stays for as long as we do.
  return lent !== undefined && ![lent.lender, lent.connection.parent].every(processExists);
}

/** The turn of the shell whose configured command has started us, if one has. */
export const enclosingTurn: string | undefined = process.env[TURN_VARIABLE];

export const ownTurn: string = `${process.pid}-${Math.random().toString(36).slice(2)}`;

/** Lets a novaboot-shell that our configured commands start be a part of our turn. */
export function exportOwnTurn(): void {
  process.env[TURN_VARIABLE] = ownTurn;
}
