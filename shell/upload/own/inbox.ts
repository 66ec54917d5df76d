// Receives files one by one, as scp and SFTP send them, into a folder of the connection's stage.
// What cannot be stored is refused as soon as that shows, since some tools do not wait for our end.
import * as fs from 'node:fs';
import { posix } from 'node:path';
import { Failure } from '../../../text/failure.ts';
import { excerpt } from '../../../text/printable.ts';
import type { Caller } from '../../account/caller.ts';
import type { ShellConfig } from '../../account/config.ts';
import { linkOrCopy, makeFolder, removeTree } from '../disk/move.ts';
import { obstacleTo, openTftproot } from '../disk/tftproot.ts';
import { displayPath, foldersAbove, pathIn, roomTakenBy, sizeOf } from '../disk/tree.ts';
import { ownStatsAt, storedPath, walkTree } from '../disk/tree.ts';
import { folderInTheWay, inUseByOthers, listOwn, removeOwn, storeOwn } from './files.ts';
import { isLabArea, withAreaLocked } from '../store/area.ts';
import { freeDisk, inOrderOfEviction, type Spared } from '../store/evict.ts';
import { listStored, type StoredEntry } from '../store/inventory.ts';
import { readLedger } from '../store/ledger.ts';
import { noteVisit } from '../store/users.ts';
import { hasRoomForWaiters, lackOfRoom, noRoomOnTheWay, requireFewFiles } from '../receive/room.ts';
import { makeStage, partPath, sweepStages } from '../receive/stage-folder.ts';
import { fileMode, requireFitPath } from '../receive/vet.ts';

export const MEASURE_EVERY_BYTES = 16 << 20;

export class NoSuchFile extends Failure {}

export interface Attributes {
  readonly mode?: number;
  /** In seconds since 1970. */
  readonly mtime?: number;
}

/** The user's files are all that there is, so `/` and `~` are their top. Windows writes `\`. */
export function ownPathOf(name: string): string {
  const shown = excerpt(name);
  if (/[\0\ufffd]/.test(name)) throw new Failure(`the name ${shown} is not UTF-8 text; rename it`);
  const path = posix.normalize(name.replaceAll('\\', '/').replace(/^(~(\/|$))?\/*/, './'));
  if (/^\.\.(\/|$)/.test(path)) throw new Failure(`${shown} is outside your files`);
  return storedPath(path).replace(/\/$/, '');
}

/** Fails when those who wait, and this upload, have used up their room. */
export async function requireRoomOnTheWay(user: string, limit: number): Promise<void> {
  if (hasRoomForWaiters(limit)) return;
  const inUse = await inUseByOthers(user);
  await withAreaLocked(() => freeDisk(partPath(), user, undefined, inUse));
  if (!hasRoomForWaiters(limit)) throw noRoomOnTheWay();
}

/** A file that is arriving. */
export interface Draft {
  readonly path: string;
  readonly file: string;
  readonly descriptor: number;
  size: number;
  attributes: Attributes;
}

/** The stored files, as they were when we last looked. */
interface Survey {
  readonly own: ReadonlyMap<string, StoredEntry>;
  readonly ownBytes: number;
  /** Of the others' files that no upload of ours may remove. */
  readonly keptBytes: number;
}

function applyAttributes(file: string | Buffer, { mode, mtime }: Attributes): void {
  if (mode !== undefined) fs.chmodSync(file, fileMode(mode));
  // The access time says whether a board has fetched the file.
  if (mtime !== undefined) fs.utimesSync(file, fs.statSync(file).atime, mtime);
}

export class Inbox {
  private readonly tree = partPath('files');
  /** The room that each path takes which has come since the last `store`, drafts too. */
  private readonly sizes = new Map<string, number>();
  private bytes = 0;
  private replacedBytes = 0;
  private unmeasuredBytes = 0;
  private lastDraft = 0;
  private readonly drafts = new Set<Draft>();
  private surveyed?: Survey;

  private constructor(
    private readonly caller: Caller,
    private readonly config: ShellConfig,
    private readonly inUse: Spared | undefined,
    private readonly onStored: (lines: readonly string[]) => Promise<void>,
  ) {}

  /** `onStored` gets the lines to tell the user. Call `discard` in the end. */
  static async open(
    caller: Caller,
    config: ShellConfig,
    onStored: (lines: readonly string[]) => Promise<void>,
  ): Promise<Inbox> {
    const inbox = new Inbox(caller, config, await inUseByOthers(caller.name), onStored);
    sweepStages();
    makeStage();
    inbox.discard();
    fs.mkdirSync(inbox.tree, { mode: 0o700, recursive: true });
    noteVisit(caller);
    return inbox;
  }

  get hasDraft(): boolean {
    return this.drafts.size > 0;
  }

  /** Whether the file has come whole since the last `store`. */
  hasReceived(path: string): boolean {
    return ownStatsAt(this.tree, path)?.isFile() ?? false;
  }

  /** Links are left out, as if they were not there. */
  statsOf(path: string): fs.Stats | undefined {
    const stats = ownStatsAt(this.tree, path) ?? this.survey.own.get(path)?.stats;
    return stats?.isSymbolicLink() ? undefined : stats;
  }

  list(folder: string): Map<string, fs.Stats> {
    if (this.sizes.size === 0) this.surveyed = undefined;
    const prefix = folder && `${folder}/`;
    const entries = [...this.survey.own.values(), ...walkTree(this.tree)].filter(
      ({ path, stats }) =>
        path.startsWith(prefix) && !path.includes('/', prefix.length) && !stats.isSymbolicLink(),
    );
    return new Map(entries.map(({ path, stats }) => [path.slice(prefix.length), stats]));
  }

  requireFolder(path: string): void {
    if (this.statsOf(path)?.isDirectory()) return;
    throw new NoSuchFile(`you have no folder named ${excerpt(displayPath(path))}`);
  }

  makeFolder(path: string): void {
    this.admit(path, 0);
    makeFolder(this.tree, path);
  }

  /** `size` is how large the file will be, if that is known. */
  create(path: string, attributes: Attributes, size: number = 0): Draft {
    if (this.statsOf(path)?.isDirectory()) throw new Failure(folderInTheWay(path));
    this.admit(path, size);
    const file = partPath(`draft-${++this.lastDraft}`);
    const descriptor = fs.openSync(file, 'wx', 0o600);
    const draft = { path, file, descriptor, size, attributes };
    const obstacle = this.obstacleTo(path, fs.fstatSync(descriptor));
    this.drafts.add(draft);
    if (!obstacle) return draft;
    this.drop(draft);
    throw new Failure(obstacle);
  }

  async write(draft: Draft, bytes: Buffer, position: number): Promise<void> {
    draft.size = Math.max(draft.size, position + bytes.length);
    this.count(draft.path, draft.size);
    for (let done = 0; done < bytes.length;) {
      done += fs.writeSync(draft.descriptor, bytes, done, bytes.length - done, position + done);
    }
    this.unmeasuredBytes += bytes.length;
    if (this.unmeasuredBytes < MEASURE_EVERY_BYTES) return;
    this.unmeasuredBytes = 0;
    await requireRoomOnTheWay(this.caller.name, this.config.uploadLimitBytes);
  }

  truncate(draft: Draft, size: number): void {
    this.count(draft.path, size);
    draft.size = size;
    fs.ftruncateSync(draft.descriptor, size);
  }

  /** The file is whole, and goes with the next `store`. */
  keep(draft: Draft): void {
    const { path, file, descriptor, size, attributes } = draft;
    this.drafts.delete(draft);
    fs.closeSync(descriptor);
    this.admit(path, size);
    applyAttributes(file, { ...attributes, mode: attributes.mode ?? 0 });
    fs.renameSync(file, pathIn(this.tree, path));
  }

  drop(draft: Draft): void {
    this.drafts.delete(draft);
    fs.closeSync(draft.descriptor);
    fs.rmSync(draft.file);
  }

  setAttributes(path: string, attributes: Attributes): void {
    const draft = [...this.drafts].findLast((one) => one.path === path);
    if (draft) {
      const { mode = draft.attributes.mode, mtime = draft.attributes.mtime } = attributes;
      draft.attributes = { mode, mtime };
      return;
    }
    const stats = this.requireEntry(path);
    const folder = ownStatsAt(this.tree, path) ? this.tree : this.survey.own.get(path)?.folder;
    if (!folder || !stats.isFile()) return;
    // A shared file is known as its owner's by its time.
    const isShared = folder !== this.tree && !this.survey.own.get(path)?.isPrivate;
    applyAttributes(pathIn(folder, path), isShared ? { mode: attributes.mode } : attributes);
    if (folder !== this.tree) this.surveyed = undefined;
  }

  requireEntry(path: string): fs.Stats {
    const stats = this.statsOf(path);
    if (!stats) throw new NoSuchFile(`you have no file named ${excerpt(displayPath(path))}`);
    return stats;
  }

  async remove(path: string): Promise<void> {
    await this.store();
    this.requireEntry(path);
    if (path === '' || this.list(path).size > 0) throw new Failure('the folder is not empty');
    await removeOwn(this.caller.name, path).finally(() => (this.surveyed = undefined));
  }

  /** Some tools upload under a passing name, and then rename. */
  async rename(from: string, to: string): Promise<void> {
    await this.store();
    const stats = this.requireEntry(from);
    const source = this.survey.own.get(from);
    if (!source || !stats.isFile()) throw new Failure('a folder cannot be renamed');
    if (from === to) return;
    this.admit(to, stats.size);
    linkOrCopy(pathIn(source.folder, from), pathIn(this.tree, to), stats);
    await this.remove(from);
  }

  /** Makes all that has come whole the user's, or none of it. */
  async store(): Promise<void> {
    if (this.sizes.size === 0) return;
    try {
      if (fs.readdirSync(this.tree).length === 0) return;
      await this.onStored(await storeOwn(this.tree, this.caller, this.config));
    } finally {
      this.forget();
    }
  }

  /** Drops all that has come whole since the last `store`. */
  forget(): void {
    removeTree(this.tree);
    makeFolder(this.tree);
    this.sizes.clear();
    this.bytes = 0;
    this.replacedBytes = 0;
    this.surveyed = undefined;
  }

  discard(): void {
    removeTree(partPath());
  }

  private get survey(): Survey {
    if (this.surveyed) return this.surveyed;
    const user = this.caller.name;
    const own = listOwn(user);
    const others = listStored().filter((entry) => entry.user !== user);
    const candidates = others.filter((entry) => !this.inUse?.(entry));
    const removable = inOrderOfEviction(candidates, user);
    // Where uploads are shared, any file in tftproot may be replaced, and its folders are everyone's.
    const isShared = !this.config.hasPrivateUploads && !isLabArea();
    const keptBytes = isShared ? 0 : sizeOf(others) - sizeOf(removable);
    const sharedFolders = others.filter(
      (one) => isShared && !one.isPrivate && one.stats.isDirectory(),
    );
    const byPath = new Map([...sharedFolders, ...own].map((entry) => [entry.path, entry]));
    return (this.surveyed = { own: byPath, ownBytes: sizeOf(own), keptBytes });
  }

  /** What another user's turn has put into tftproot is in nobody's way. */
  private obstacleTo(path: string, stats: fs.Stats): string | undefined {
    const obstacle = isLabArea() ? undefined : obstacleTo(openTftproot(), { path, stats });
    return obstacle && readLedger('shown').some((item) => item.path === path)
      ? undefined
      : obstacle;
  }

  /** Checks the path, and makes the folders above it, which may be among the stored ones. */
  private admit(path: string, size: number): void {
    requireFitPath(path);
    const above = foldersAbove(path);
    this.requireFolder(above.at(-1) ?? '');
    for (const folder of above.filter((one) => !this.sizes.has(one))) {
      this.count(folder, 0);
      makeFolder(this.tree, folder);
    }
    this.count(path, size);
  }

  private count(path: string, size: number): void {
    const { own, ownBytes, keptBytes } = this.survey;
    const earlier = this.sizes.get(path);
    const replaced = earlier === undefined ? own.get(path) : undefined;
    if (replaced) this.replacedBytes += sizeOf([replaced]);
    this.bytes += roomTakenBy(size) - (earlier ?? 0);
    this.sizes.set(path, roomTakenBy(size));
    requireFewFiles(this.sizes.size);
    const { bytes, replacedBytes } = this;
    const limit = this.config.uploadLimitBytes;
    const staying = ownBytes - replacedBytes;
    if (bytes <= replacedBytes || bytes + staying + keptBytes <= limit) return;
    throw lackOfRoom(bytes, staying, limit, this.inUse !== undefined);
  }
}
