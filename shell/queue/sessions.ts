// Each shell that waits or holds listens on a Unix socket in its queue folder. The kernel closes that
// with its process, so nothing goes stale. These sockets are all that a new scheduler needs.
import { once } from 'node:events';
import { closeSync, constants, openSync, renameSync } from 'node:fs';
import { connect, createServer, type Socket } from 'node:net';
import { processExists } from '../../process/proc.ts';
import { errorCode } from '../../text/failure.ts';
import { ownConnection } from '../account/connection.ts';
import { SPARE_QUEUES_FOLDER, STATE_FOLDER } from '../account/membership.ts';
import { sendMessage, type SessionRequest } from './messages.ts';
import * as folders from './queue-folder.ts';

/** KIND-PID-PARENT */
const SESSION_NAME = /^(draft|waiter|holder|joined)-(\d{1,7})-(\d{1,7})$/;
/** Linux's flag for a descriptor that only names a file. Node does not list it. */
const O_PATH = 0o10000000;
/** Enough for a full queue, and too few for a board's admin to use up a scheduler's descriptors. */
const MAX_CALLERS = 512;

/** `joined` is a command that runs within the turn of a holder. */
export type SessionKind = 'waiter' | 'holder' | 'joined';

export interface SessionEntry extends folders.QueueEntry {
  readonly kind: SessionKind;
  readonly pid: number;
  /** The process of its SSH connection. */
  readonly parent: number;
}

export interface Listener {
  /** It is in the folder that the board shares with its lab. */
  readonly isShared: boolean;
  /** The connections that are open stay so. */
  stopListening(): void;
  close(): void;
}

/** Sweeps away those whose process is gone. */
export function listSessions(queue: folders.Queue = folders.ownQueue): SessionEntry[] {
  const sessions: SessionEntry[] = [];
  for (const { name, path } of folders.listQueue(queue)) {
    const [, kind, pid, parent] = SESSION_NAME.exec(name) ?? [];
    if (!kind) continue;
    const entry = { name, path, pid: Number(pid), parent: Number(parent) };
    if (!processExists(entry.pid)) folders.removeQueueEntry(path);
    else if (kind !== 'draft') sessions.push({ ...entry, kind: kind as SessionKind });
  }
  return sessions;
}

/** The holder, and then the commands that have joined it, which may outlast it. */
export function holdersAmong<Entry extends SessionEntry>(sessions: readonly Entry[]): Entry[] {
  return ['holder', 'joined'].flatMap((wanted) => sessions.filter(({ kind }) => kind === wanted));
}

export async function listenIn(
  folder: string,
  name: string,
  serve: (socket: Socket) => void,
): Promise<Listener> {
  const callers = new Set<Socket>();
  const server = createServer((socket) => {
    callers.add(socket);
    serve(socket.on('error', () => {}).on('close', () => callers.delete(socket)));
  });
  server.maxConnections = MAX_CALLERS;
  // Between bind and listen the socket would look dead, so it gets its name afterwards.
  const draft = `${folder}/draft-${process.pid}-0`;
  const path = `${folder}/${name}`;
  folders.removeQueueEntry(draft);
  // The folder decides who may connect. A chmod afterwards could be led astray by a link.
  const umask = process.umask(0);
  server.listen(draft).on('error', () => {});
  process.umask(umask);
  await once(server, 'listening');
  try {
    renameSync(draft, path);
  } catch (error) {
    server.close();
    throw error;
  }
  const stopListening = (): void => {
    if (server.listening) folders.removeQueueEntry(path);
    server.close();
  };
  const close = (): void => {
    stopListening();
    for (const socket of callers) socket.destroy();
  };
  const isShared = [STATE_FOLDER, SPARE_QUEUES_FOLDER].some((top) => folder.startsWith(top));
  return { isShared, stopListening, close };
}

export function listenAs(kind: SessionKind, serve: (socket: Socket) => void): Promise<Listener> {
  const name = [kind, process.pid, ownConnection().parent].join('-');
  return folders.createInQueue(folders.ownQueue, (folder) => listenIn(folder, name, serve));
}

/** Follows no link: a board's admin could aim one at another board's socket. */
export async function connectTo(path: string): Promise<Socket> {
  const descriptor = openSync(path, O_PATH | constants.O_NOFOLLOW);
  try {
    const socket = connect(`/proc/self/fd/${descriptor}`).on('error', () => {});
    await once(socket, 'connect');
    return socket;
  } finally {
    closeSync(descriptor);
  }
}

/** Connects and sends the request. Resolves to undefined if the session is over. */
export async function callSession(
  { path }: SessionEntry,
  request: SessionRequest,
): Promise<Socket | undefined> {
  try {
    const socket = await connectTo(path);
    sendMessage(socket, request);
    return socket;
  } catch (error) {
    // Its PID is another process's by now.
    if (errorCode(error) === 'ECONNREFUSED') folders.removeQueueEntry(path);
    return undefined;
  }
}

/** For a request that has no answer. */
export async function tellSessions(
  sessions: readonly SessionEntry[],
  request: SessionRequest,
): Promise<void> {
  for (const session of sessions) (await callSession(session, request))?.end().resume();
}
