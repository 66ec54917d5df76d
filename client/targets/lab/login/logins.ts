// Logs in to the accounts of a pool without tripping sshd's defences, and without two ssh asking
// their questions on one terminal at once.
import { closeSync, openSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { within } from '../../../../process/deadline.ts';
import { phase } from '../../../../text/debug.ts';
import { Failure } from '../../../../text/failure.ts';
import type { Scope } from '../../../runtime/scope.ts';
import { Link } from '../link/link.ts';
import { SshConnection } from './connection.ts';
import { LoginFailure } from './login-failure.ts';
import { readSshConfig } from './ssh-config.ts';

/** By default sshd starts to drop logins when ten are under way, and we are not its only user. */
export const LOGINS_AT_ONCE = 3;
const PAUSES_WHEN_TURNED_AWAY_MS = [500, 1500, 3000];
/** sshd penalises an address that drops a login half-way, so one that is under way gets this long. */
const FINISH_LOGIN_MS = 5000;
/** A jump host may be asking for a passphrase meanwhile; a pool has other servers to try. */
const CONNECT_SECONDS = { asking: 60, unattended: 15, inPool: 8 };

function hasTerminal(): boolean {
  try {
    closeSync(openSync('/dev/tty', 'r'));
    return true;
  } catch {
    return false;
  }
}

/** Lets only so many pieces of work run at a time, in order of arrival. */
class Gate {
  private readonly waiting: (() => void)[] = [];

  constructor(private room: number) {}

  async pass<T>(work: () => Promise<T>): Promise<T> {
    if (this.room-- <= 0) await new Promise<void>((resolve) => this.waiting.push(resolve));
    try {
      return await work();
    } finally {
      this.room++;
      this.waiting.shift()?.();
    }
  }
}

export class Logins {
  private readonly isAttended = hasTerminal();
  private readonly connections = new Map<string, { connection: SshConnection; began: number }>();
  private readonly gates = new Map<string, Gate>();
  private readonly unreachable = new Map<string, LoginFailure>();
  private readonly terminal = new Gate(1);
  /** Counts the calls of `closeAllBut`, each of which cancels the logins that have not begun. */
  private round = 0;

  constructor(
    private readonly scope: Scope,
    private readonly isPool: boolean,
    /** Set on the server itself, where there is no login. */
    private readonly ownShell?: readonly string[],
  ) {}

  /** Whether ssh may ask the user something while it logs in there. */
  async mayAsk(name: string): Promise<boolean> {
    return this.isAttended && (await readSshConfig(name)).mayAsk;
  }

  /** Uses the connection that is still open, if there is one. */
  async connect(name: string): Promise<{ link: Link }> {
    if (this.ownShell) return { link: new Link(this.scope, name, '', this.ownShell) };
    const { connection } = this.connections.get(name) ?? {};
    if (connection?.isOpen) return connection.ready.then(() => connection);
    const { round, isAttended } = this;
    const patientSeconds = isAttended ? CONNECT_SECONDS.asking : CONNECT_SECONDS.unattended;
    if (!this.isPool) return this.logIn(name, patientSeconds, round);

    const { server, isDirect, mayAsk } = await readSshConfig(name);
    const gate = this.gates.get(server) ?? new Gate(LOGINS_AT_ONCE);
    this.gates.set(server, gate);
    const seconds = isAttended && isDirect ? CONNECT_SECONDS.inPool : patientSeconds;
    return (isAttended && mayAsk ? this.terminal : gate).pass(async () => {
      const known = this.unreachable.get(server);
      if (known) throw known.for(name);
      return this.logIn(name, seconds, round).catch((error: unknown) => {
        if (isDirect && error instanceof LoginFailure && error.isServerUnreachable) {
          this.unreachable.set(server, error);
        }
        throw error;
      });
    });
  }

  /** Resolves once the others are closed. Closing drops what ssh has not sent, so `lastWords` go first. */
  async closeAllBut(kept: Link, lastWords?: Promise<unknown>): Promise<void> {
    this.round++;
    const others = [...this.connections].filter(([, { connection }]) => connection.link !== kept);
    const closings = others.map(async ([name, { connection, began }]) => {
      this.connections.delete(name);
      const settled = connection.ready.catch(() => {});
      await within(began + FINISH_LOGIN_MS - performance.now(), settled);
      await lastWords;
      await connection.close();
    });
    await Promise.all(closings);
  }

  private async logIn(name: string, seconds: number, round: number): Promise<SshConnection> {
    for (const pause of [...PAUSES_WHEN_TURNED_AWAY_MS, undefined]) {
      if (round !== this.round || this.scope.signal.aborted) break;
      const connection = new SshConnection(this.scope, name, seconds);
      this.connections.set(name, { connection, began: performance.now() });
      try {
        await phase('login', () => connection.ready);
        return connection;
      } catch (error) {
        if (!(pause && error instanceof LoginFailure && error.isTurnedAway)) throw error;
        await sleep(pause * (1 + Math.random()));
      }
    }
    throw new Failure(`${name} is not needed any more`);
  }
}
