// Asks an account for a seat, in the best way that its shell knows.
import { COMMAND } from '../../../../shell/protocol.ts';
import { ExitStatus } from '../../../ground/exit-status.ts';
import { ConsoleSeat } from './console-seat.ts';
import type { Link } from '../link/link.ts';
import { remoteCause, RemoteFailure, statusOfRefusal } from '../link/remote-failure.ts';
import type { QueueReport, Seat } from './seat.ts';
import { awaitGreeting, SessionSeat } from './session-seat.ts';

export interface Wish {
  readonly tags: readonly string[];
  /** The accounts of a lab's boards that have failed us. */
  readonly skipped: readonly string[];
  /** Other boards are asked too, so this one must stay untouched until its seat is opened. */
  readonly hasRivals: boolean;
  /** The sh shell has neither `session` nor `claim`, and need not be asked for them. */
  readonly isShShell?: boolean;
  readonly report: QueueReport;
}

export function tagFlags(tags: readonly string[]): string[] {
  return tags.map((tag) => `--tag=${tag}`);
}

function startSession(link: Link, { tags, skipped, hasRivals, report }: Wish): SessionSeat {
  const terminal = /^[\w.+-]{1,60}$/.exec(process.env.TERM ?? '')?.[0];
  const remote = link.open([
    COMMAND.session,
    ...(hasRivals ? [] : ['--open']),
    ...(terminal ? [`--term=${terminal}`] : []),
    ...tagFlags(tags),
    ...skipped.map((account) => `--skip=${account}`),
  ]);
  const ended = remote.ended.then(({ exit, errors }) =>
    exit.status === 0
      ? undefined
      : { cause: remoteCause(COMMAND.session, exit, errors), status: statusOfRefusal(exit) },
  );
  const streams = { requests: remote.stdin, events: remote.stdout, ended, hasStage: true };
  return new SessionSeat(link, streams, report);
}

export async function requestSeat(link: Link, wish: Wish): Promise<Seat> {
  const session = wish.isShShell ? undefined : startSession(link, wish);
  if (session && (await awaitGreeting(session))) return session;
  if (wish.tags.length > 0) {
    throw new RemoteFailure(link.name, 'its shell is too old to have tags', ExitStatus.usage);
  }
  // If `session` failed for another reason than age, this command fails too, and names it.
  const command = wish.hasRivals && !wish.isShShell ? COMMAND.claim : COMMAND.console;
  return new ConsoleSeat(link, command, wish.report);
}
