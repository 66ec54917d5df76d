// How a lab's shell tells a board's shell who is calling. It is an argument of its own, which no
// SSH user can produce: sshd passes a shell nothing but `-c` and one string.
import { closeSync, openSync } from 'node:fs';
import { userInfo } from 'node:os';
import { isatty } from 'node:tty';
import { Failure } from '../../text/failure.ts';
import type { Caller } from './caller.ts';
import { adoptConnection, type CallerConnection, ownConnection } from './connection.ts';
import { labOf } from './membership.ts';

export const FROM_LAB_FLAG = '--from-lab';

/** What a lab hands to the board that a waiter has got. */
export interface LabTurn {
  /** When the wait began, in ISO 8601. Without it, a command may only join its console. */
  readonly since?: string;
  readonly groups?: readonly string[];
  /** The caller has named the board, and has yet to wait for it. */
  readonly isNamed?: boolean;
}

export interface FromLab extends LabTurn {
  readonly caller: Caller;
  readonly connection: CallerConnection;
  /** The PID of the lab's shell. The caller has left when that is gone. */
  readonly lender: number;
  /** SSH_CONNECTION, which sudo drops. */
  readonly endpoints?: string;
}

let received: FromLab | undefined;

/** What the lab said, if a lab has started this shell. */
export function fromLab(): FromLab | undefined {
  return received;
}

/** Whether the caller has waited at the lab, which has then given them this board. */
export function isGrantedByLab(): boolean {
  return received !== undefined && !received.isNamed;
}

export function fromLabArguments(caller: Caller, turn: LabTurn = {}): string[] {
  const endpoints = process.env.SSH_CONNECTION;
  const passed = { caller, connection: ownConnection(), lender: process.pid, endpoints, ...turn };
  return [FROM_LAB_FLAG, JSON.stringify(passed satisfies FromLab)];
}

/**
 * Node writes to a terminal without blocking only if it can open it anew by name. This one belongs
 * to the lab's account, but as the controlling terminal it has a second name that anyone may open.
 */
function reopenTerminal(): void {
  for (const descriptor of [0, 1, 2].filter(isatty)) {
    try {
      closeSync(openSync('/dev/tty', 'r+'));
    } catch {
      return;
    }
    closeSync(descriptor);
    openSync('/dev/tty', 'r+');
  }
}

/** Makes this process look as if sshd had started it. Call it before process.stdout is used. */
export function acceptFromLab(argument: string): FromLab {
  const { username, homedir } = userInfo();
  const lab = labOf(username);
  if (lab === undefined || lab !== process.env.SUDO_USER) {
    throw new Failure(`${FROM_LAB_FLAG} is only for this board's lab, through sudo`);
  }
  received = JSON.parse(argument) as FromLab;
  adoptConnection(received.connection, received.lender);
  if (received.endpoints) process.env.SSH_CONNECTION = received.endpoints;
  process.env.HOME = homedir;
  process.chdir(homedir);
  reopenTerminal();
  return received;
}
