// Where the sockets of sessions are. Entries hold no data, so nothing here can be corrupt, and a full disk is no
// obstacle. While a disk is read-only or has no inodes, a folder in /dev/shm or /run stands in.
import * as fs from 'node:fs';
import { causeOf, errorCode, Failure } from '../../text/failure.ts';
import { homeFolder, makePrivateFolder, statePath } from '../account/home.ts';
import {
  ownAccount,
  ownBoardName,
  sharedFolderOf,
  spareQueueOf,
  STATE_FOLDER,
} from '../account/membership.ts';
import { askHelper } from '../power/systemd.ts';

/** Far more than a full queue has. It keeps a board's admin from stalling the lab with litter. */
const MAX_SHARED_ENTRIES = 1024;
export const MAKE_SPARE_SECONDS = 30;

export interface QueueEntry {
  readonly name: string;
  readonly path: string;
}

interface Folder {
  readonly path: string;
  /** A board shares it with its lab. */
  readonly isShared: boolean;
  /** Only root can make it. */
  readonly isSpare?: boolean;
}

/** The folders that together hold one queue. A new entry goes into the first that takes it. */
export type Queue = () => Folder[];

export const privateQueue: Queue = () => {
  try {
    const { dev, ino } = fs.statSync(homeFolder());
    const paths = [statePath('queue'), `/dev/shm/novaboot-${process.getuid?.()}-${dev}-${ino}`];
    return paths.map((path) => ({ path, isShared: false }));
  } catch (error) {
    throw new Failure(`cannot use the home folder ${homeFolder()}: ${causeOf(error)}`);
  }
};

/** The folder that our board shares with its lab. It outlasts the membership, as waiters may. */
export function ownSharedFolder(): string | undefined {
  const board = fs.existsSync(STATE_FOLDER) ? ownAccount() : undefined;
  const folder = board && sharedFolderOf(board);
  return folder && fs.existsSync(folder) ? folder : undefined;
}

/** Those that came before the board joined a lab, or found that folder unfit, are in private. */
export const ownQueue: Queue = () => {
  const shared = ownSharedFolder() ? sharedQueueOf(ownBoardName())() : [];
  return [...shared, ...privateQueue()];
};

/** What a lab sees of a board's queue. */
export function sharedQueueOf(board: string): Queue {
  return () => [
    { path: sharedFolderOf(board), isShared: true },
    { path: spareQueueOf(board), isShared: true, isSpare: true },
  ];
}

const openedFolders = new Map<string, string>();

/** A socket's path must be short, so the folder is named by a descriptor that stays open. */
function shortPathOf(folder: string): string {
  let path = openedFolders.get(folder);
  if (path === undefined) {
    const descriptor = fs.openSync(folder, fs.constants.O_DIRECTORY | fs.constants.O_NOFOLLOW);
    if (fs.fstatSync(descriptor).uid !== process.getuid?.()) {
      throw new Error('it belongs to another user');
    }
    openedFolders.set(folder, (path = `/proc/self/fd/${descriptor}`));
  }
  return path;
}

function firstNamesIn(path: string): string[] {
  const folder = fs.opendirSync(path);
  try {
    const names: string[] = [];
    for (let entry; names.length < MAX_SHARED_ENTRIES && (entry = folder.readSync());) {
      names.push(entry.name);
    }
    return names;
  } finally {
    folder.closeSync();
  }
}

/** Those that exist and are ours, by their short paths. */
export function privateFolders(): string[] {
  return privateQueue().flatMap(({ path }) => {
    try {
      return fs.existsSync(path) ? shortPathOf(path) : [];
    } catch {
      return [];
    }
  });
}

function entriesOf(folder: Folder): QueueEntry[] {
  const { isShared } = folder;
  try {
    if (!fs.existsSync(folder.path)) return [];
    const path = isShared ? folder.path : shortPathOf(folder.path);
    const names = isShared ? firstNamesIn(path) : fs.readdirSync(path);
    return names.map((name) => ({ name, path: `${path}/${name}` }));
  } catch {
    return [];
  }
}

/** Sorted by name. */
export function listQueue(queue: Queue): QueueEntry[] {
  const entries = queue().flatMap(entriesOf);
  return entries.sort((left, right) => (left.name < right.name ? -1 : 1));
}

let makingSpares: Promise<unknown> | undefined;

/** One request serves all of a lab's boards. */
async function makeSpare(path: string): Promise<void> {
  try {
    fs.accessSync(path, fs.constants.W_OK);
  } catch {
    makingSpares ??= askHelper('spare-queues', MAKE_SPARE_SECONDS);
    await makingSpares;
    makingSpares = undefined;
  }
}

/** Calls `create` with the first of the queue's folders in which it succeeds. */
export async function createInQueue<T>(
  queue: Queue,
  create: (folder: string) => T | Promise<T>,
): Promise<T> {
  const causes: string[] = [];
  let isShut = false;
  for (const { path, isShared, isSpare } of queue()) {
    // A board's logins would find the lab's scheduler there, which cannot call them in a shut folder.
    if (isSpare && isShut) continue;
    try {
      if (isSpare) await makeSpare(path);
      if (!isShared) makePrivateFolder(path);
      return await create(isShared ? path : shortPathOf(path));
    } catch (error) {
      isShut = errorCode(error) === 'EACCES';
      causes.push(`${path} (${causeOf(error)})`);
    }
  }
  throw new Failure(`cannot write to ${causes.join(' or to ')}; ask the board's admin`);
}

/** Never descends into a folder, which another account could swap for a link meanwhile. */
export function removeQueueEntry(path: string): void {
  try {
    fs.unlinkSync(path);
  } catch {
    // What cannot be removed, as on a read-only disk, is found to be dead again.
  }
}

/** The end of a file that a board's admin may have planted. Empty if it cannot be read. */
export function readEndOf(path: string, maxBytes: number): string {
  try {
    // A link could lead to the lab's own files, and a FIFO would block.
    const file = fs.openSync(path, fs.constants.O_NOFOLLOW | fs.constants.O_NONBLOCK);
    try {
      const { size } = fs.fstatSync(file);
      const bytes = Buffer.allocUnsafe(Math.min(size, maxBytes));
      const length = fs.readSync(file, bytes, 0, bytes.length, size - bytes.length);
      return bytes.toString('utf8', 0, length);
    } finally {
      fs.closeSync(file);
    }
  } catch {
    return '';
  }
}
