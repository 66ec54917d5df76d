// An SFTP server whose whole file system is the user's own files. Nothing can be read from it.
import type { Stats } from 'node:fs';
import { posix } from 'node:path';
import type { Readable, Writable } from 'node:stream';
import type { Attributes as SftpAttributes, FileEntry, SFTPWrapper } from 'ssh2';
import { causeOf, Failure } from '../../../text/failure.ts';
import { printable } from '../../../text/printable.ts';
import { formatLocalTime } from '../../../text/time.ts';
import { displayPath } from '../disk/tree.ts';
import { type Draft, type Inbox, NoSuchFile, ownPathOf } from './inbox.ts';
import { MAX_HANDLES, sftpOnPipe } from './ssh2-sftp.ts';

const STATUS = { ok: 0, end: 1, noSuchFile: 2, denied: 3, failure: 4 } as const;
const OPEN = { write: 2, append: 4, exclusive: 32 } as const;
/** A reply must stay under 256 kB. */
const NAMES_IN_A_REPLY = 100;
/** A pause this long ends a run of files. */
const IDLE_MS = 2000;
/** Each store reads all stored files' names, so of a long run of files the rest is stored together. */
const STORES_IN_A_ROW = 20;
/** Every request of SFTP 3, so that a refused user is told why at the first. */
const REQUESTS = [
  ...['OPEN', 'CLOSE', 'READ', 'WRITE', 'LSTAT', 'FSTAT', 'SETSTAT', 'FSETSTAT', 'OPENDIR'],
  ...['READDIR', 'REMOVE', 'MKDIR', 'RMDIR', 'REALPATH', 'STAT', 'RENAME', 'READLINK', 'SYMLINK'],
] as const;

type Asked = Partial<SftpAttributes>;
type Handlers = Record<(typeof REQUESTS)[number], (id: number, ...args: never[]) => unknown>;

class Denied extends Failure {}

interface OpenFile {
  readonly draft: Draft;
  /** Why a write has failed. The client may close the file as if none had. */
  failure?: unknown;
}

function attributesOf({ mode, size, mtimeMs }: Stats): SftpAttributes {
  const mtime = Math.min(Math.max(Math.floor(mtimeMs / 1000), 0), 2 ** 32 - 1);
  return { mode, size, mtime, atime: mtime, uid: 0, gid: 0 };
}

function describe(stored: string, stats: Stats): FileEntry {
  const filename = displayPath(stored);
  const attrs = attributesOf(stats);
  const kind = stats.isDirectory() ? 'd' : '-';
  const rights = stats.mode & 0o111 ? 'rwxr-xr-x' : 'rw-r--r--';
  const time = formatLocalTime(new Date(attrs.mtime * 1000).toISOString());
  const size = String(stats.size).padStart(10);
  return {
    filename,
    attrs,
    longname: `${kind}${rights} 1 you you ${size} ${time} ${printable(filename)}`,
  };
}

function statusOf(error: unknown): number {
  if (error instanceof NoSuchFile) return STATUS.noSuchFile;
  return error instanceof Denied ? STATUS.denied : STATUS.failure;
}

/**
 * scp and pscp begin by asking what their target is, and all that they send is one upload. For any
 * other client, each file is one.
 */
class Session {
  private readonly handles = new Map<string, OpenFile | FileEntry[]>();
  private lastHandle = 0;
  private storesInRow = 0;
  isOneUpload?: boolean;
  /** Why the one upload has failed. */
  failure?: unknown;

  constructor(
    private readonly sftp: SFTPWrapper,
    private readonly inbox: Inbox,
    private readonly onRefusal: (cause: string) => void,
  ) {}

  readonly handlers: Handlers = {
    REALPATH: (id, name: string) => {
      const filename = posix.resolve('/', name.replaceAll('\\', '/').replace(/^~(\/|$)/, ''));
      this.sftp.name(id, [{ filename, longname: filename, attrs: {} as SftpAttributes }]);
    },
    STAT: (id, name: string) => this.stat(id, name),
    LSTAT: (id, name: string) => this.stat(id, name),
    FSTAT: (id, handle: Buffer) => {
      const { size } = this.fileOf(handle).draft;
      this.sftp.attrs(id, { mode: 0o100644, size } as SftpAttributes);
    },
    OPENDIR: (id, name: string) => {
      const path = ownPathOf(name);
      const entries = [...this.inbox.list(path)].map((entry) => describe(...entry));
      this.inbox.requireFolder(path);
      this.hand(id, () => entries);
    },
    READDIR: (id, handle: Buffer) => {
      const left = this.handles.get(String(handle));
      if (!Array.isArray(left) || left.length === 0) this.sftp.status(id, STATUS.end);
      else this.sftp.name(id, left.splice(0, NAMES_IN_A_REPLY));
    },
    OPEN: (id, name: string, flags: number, asked: Asked) => {
      if (!(flags & OPEN.write)) throw new Denied('files can only be uploaded');
      return this.uploading(() => this.open(id, name, flags, asked));
    },
    WRITE: (id, handle: Buffer, position: number, bytes: Buffer) =>
      this.change(id, handle, (draft) => this.inbox.write(draft, bytes, position)),
    FSETSTAT: (id, handle: Buffer, { size, mode, mtime }: Asked) =>
      this.change(id, handle, (draft) => {
        this.inbox.setAttributes(draft.path, { mode, mtime });
        if (size !== undefined) this.inbox.truncate(draft, size);
      }),
    CLOSE: (id, handle: Buffer) => this.answer(id, () => this.close(handle)),
    SETSTAT: (id, name: string, asked: Asked) =>
      this.answer(id, () => this.setAttributes(ownPathOf(name), asked)),
    MKDIR: (id, name: string) => this.answer(id, () => this.makeFolder(name)),
    REMOVE: (id, name: string) => this.answer(id, () => this.inbox.remove(ownPathOf(name))),
    RMDIR: (id, name: string) =>
      this.answer(id, () => {
        this.inbox.requireFolder(ownPathOf(name));
        return this.inbox.remove(ownPathOf(name));
      }),
    RENAME: (id, from: string, to: string) =>
      this.answer(id, () => this.inbox.rename(ownPathOf(from), ownPathOf(to))),
    READ: () => Promise.reject(new Denied('files can only be uploaded')),
    READLINK: () => Promise.reject(new Denied('there are no links here')),
    SYMLINK: () => Promise.reject(new Denied('there are no links here')),
  };

  /** Stores what has come, unless the one upload is still arriving or has failed. */
  async settle(): Promise<void> {
    this.storesInRow = 0;
    if (this.isOneUpload && this.inbox.hasDraft) return;
    await this.uploading(() => this.inbox.store());
  }

  private async answer(id: number, work: () => unknown): Promise<void> {
    await work();
    this.sftp.status(id, STATUS.ok);
  }

  /** A failure in here ends the upload that it is a part of. */
  private async uploading(work: () => unknown): Promise<void> {
    if (this.failure) throw this.failure as Error;
    try {
      await work();
    } catch (error) {
      if (this.isOneUpload) {
        this.inbox.forget();
        this.failure = error;
      } else {
        await this.inbox.store();
      }
      this.onRefusal(causeOf(error));
      throw error;
    }
  }

  private async stat(id: number, name: string): Promise<void> {
    const path = ownPathOf(name);
    // scp never asks for a file that it has sent. A program that does may keep its session open.
    if (this.isOneUpload && this.inbox.hasReceived(path)) {
      this.isOneUpload = false;
      await this.settle();
    }
    this.sftp.attrs(id, attributesOf(this.inbox.requireEntry(path)));
  }

  private hand(id: number, open: () => OpenFile | FileEntry[]): void {
    if (this.handles.size >= MAX_HANDLES) throw new Failure(`over ${MAX_HANDLES} files are open`);
    const handle = String(++this.lastHandle);
    this.handles.set(handle, open());
    this.sftp.handle(id, Buffer.from(handle));
  }

  private fileOf(handle: Buffer): OpenFile {
    const open = this.handles.get(String(handle));
    if (!open || Array.isArray(open)) throw new Failure('no such file is open');
    return open;
  }

  /** A file starts empty whatever the flags, since scp truncates only once it has written all. */
  private open(id: number, name: string, flags: number, { mode }: Asked): void {
    const path = ownPathOf(name);
    if (name.endsWith('/')) this.inbox.requireFolder(path);
    if (flags & (OPEN.append | OPEN.exclusive) && this.inbox.statsOf(path)) {
      throw new Failure('the file is there already, and can only be replaced as a whole');
    }
    this.hand(id, () => ({ draft: this.inbox.create(path, { mode }) }));
  }

  private async change(id: number, handle: Buffer, work: (draft: Draft) => unknown): Promise<void> {
    const file = this.fileOf(handle);
    if (file.failure) throw file.failure as Error;
    try {
      await this.uploading(() => work(file.draft));
    } catch (error) {
      file.failure = error;
      throw error;
    }
    this.sftp.status(id, STATUS.ok);
  }

  private async close(handle: Buffer): Promise<void> {
    const open = this.handles.get(String(handle));
    this.handles.delete(String(handle));
    if (!open || Array.isArray(open)) return;
    const failure = open.failure ?? this.failure;
    if (failure) {
      this.inbox.drop(open.draft);
      throw failure as Error;
    }
    await this.uploading(async () => {
      this.inbox.keep(open.draft);
      await this.storeEach();
    });
  }

  private async storeEach(): Promise<void> {
    if (!this.isOneUpload && this.storesInRow++ < STORES_IN_A_ROW) await this.inbox.store();
  }

  /** scp asks for a folder that may be there, so that refusal ends no upload. */
  private async makeFolder(name: string): Promise<void> {
    let isTaken = false;
    await this.uploading(async () => {
      const path = ownPathOf(name);
      isTaken = this.inbox.statsOf(path)?.isDirectory() ?? false;
      if (!isTaken) this.inbox.makeFolder(path);
      await this.storeEach();
    });
    if (isTaken) throw new Failure('the folder is there already');
  }

  private setAttributes(path: string, { mode, mtime, size }: Asked): void {
    if (size !== undefined && size !== this.inbox.requireEntry(path).size) {
      throw new Failure('a file can only be replaced as a whole');
    }
    this.inbox.setAttributes(path, { mode, mtime });
  }
}

/** Resolves when the client has ended. `onRefusal` is told why an upload has failed. */
export async function serveSftp(
  input: Readable,
  output: Writable,
  inbox: Inbox,
  onRefusal: (cause: string) => void,
): Promise<void> {
  const piped = await sftpOnPipe(output);
  const session = new Session(piped.sftp, inbox, onRefusal);
  let work: Promise<unknown> = Promise.resolve();
  const idle = setTimeout(() => {
    if (!session.isOneUpload) work = work.then(() => session.settle()).catch(() => {});
  }, IDLE_MS);
  for (const request of REQUESTS) {
    piped.sftp.on(request, (id: number, ...args: never[]) => {
      session.isOneUpload ??= request === 'STAT';
      work = work
        .then(() => session.handlers[request](id, ...args))
        .catch((error: unknown) => piped.sftp.status(id, statusOf(error), causeOf(error)));
    });
  }
  try {
    await piped.serve(input, async () => {
      await work;
      idle.refresh();
    });
  } finally {
    clearTimeout(idle);
    await work;
  }
  await session.settle();
  if (inbox.hasDraft) throw new Failure('the connection ended in the middle of a file');
}

/** Answers each request with the cause, which sshd would throw away if it were on stderr. */
export async function refuseSftp(input: Readable, output: Writable, cause: string): Promise<void> {
  const piped = await sftpOnPipe(output);
  for (const request of REQUESTS) {
    piped.sftp.on(request, (id: number) => piped.sftp.status(id, STATUS.denied, cause));
  }
  await piped.serve(input, () => Promise.resolve());
}
