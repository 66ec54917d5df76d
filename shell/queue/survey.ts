// Asks an account's sessions who they are, and ends them.
import { within } from '../../process/deadline.ts';
import { signalProcess } from '../../process/proc.ts';
import type { Caller } from '../account/caller.ts';
import { ownConnection } from '../account/connection.ts';
import { readHistory } from '../account/history.ts';
import { unknownUser } from './board-lock.ts';
import { ANSWER_MS, closingOf, firstMessage, type SessionInfo } from './messages.ts';
import type { Queue } from './queue-folder.ts';
import {
  callSession,
  connectTo,
  holdersAmong,
  listSessions,
  type SessionEntry,
} from './sessions.ts';

/** Longer than a console may take to end by TERM and then KILL. */
const ENDING_MS = 5000;

export type Session = SessionInfo & SessionEntry;

/** A frozen shell cannot say whose it is, but the board's history names its holder. */
function guessOf({ pid, kind, path }: SessionEntry): SessionInfo {
  const isOurs = listSessions().some((own) => own.path === path);
  const entries = isOurs && kind !== 'waiter' ? readHistory() : [];
  const turn = entries.findLast(({ action }) => action === 'hold');
  const known = turn && { user: turn.user, from: turn.from, since: turn.time };
  return { ...unknownUser(pid), ...known, hasLeft: false };
}

async function describe(entry: SessionEntry, forLab: boolean): Promise<Session[]> {
  const connection = ownConnection().id;
  const socket = await callSession(entry, { type: 'describe', connection, forLab });
  if (!socket) return [];
  const answering = firstMessage<SessionInfo>(socket).then((info) => (info ? [info] : []));
  const answers = await within(ANSWER_MS, answering);
  socket.destroy();
  return (answers ?? [guessOf(entry)]).map((info) => ({ ...info, ...entry }));
}

/** The live ones, holders first. */
export async function surveySessions(
  entries: readonly SessionEntry[] = listSessions(),
  forLab: boolean = false,
): Promise<Session[]> {
  const inOrder = [...holdersAmong(entries), ...entries.filter(({ kind }) => kind === 'waiter')];
  return (await Promise.all(inOrder.map((entry) => describe(entry, forLab)))).flat();
}

export async function findHolder(queue?: Queue): Promise<Session | undefined> {
  return (await surveySessions(holdersAmong(listSessions(queue))))[0];
}

/** The consoles that came over our SSH connection. On a lab, one that holds names its board. */
export async function consolesOfConnection(): Promise<Session[]> {
  const list = (): SessionEntry[] =>
    listSessions().filter(({ parent }) => parent === ownConnection().parent);
  const entries = list();
  let sessions = await surveySessions(entries);
  // A waiter may have become the holder just now.
  if (sessions.length < entries.length) sessions = await surveySessions(list());
  return sessions.filter((one) => one.isAskersConsole && !one.hasLeft);
}

export async function consoleOfConnection(): Promise<'holding' | 'waiting' | undefined> {
  const [first] = await consolesOfConnection();
  return first && (first.kind === 'waiter' ? 'waiting' : 'holding');
}

export function kickMessage(admin: Caller): string {
  return `your session was ended: kicked by ${admin.name}`;
}

/** Gives a session that is ending by itself some time for that. */
export async function awaitEnd({ path }: SessionEntry): Promise<void> {
  const socket = await connectTo(path).catch(() => undefined);
  if (socket) await within(ENDING_MS, closingOf(socket.resume()));
  socket?.destroy();
}

/** Resolves when the session is over. A shell of ours that does not obey is killed. */
export async function endSession(session: SessionEntry, reason: string): Promise<void> {
  const socket = await callSession(session, { type: 'end', reason });
  if (!socket) return;
  const isOver = closingOf(socket.resume()).then(() => true);
  if (!(await within(ENDING_MS, isOver))) signalProcess(session.pid, 'SIGKILL');
  await within(ENDING_MS, isOver);
}
