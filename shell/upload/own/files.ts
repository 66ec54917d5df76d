// A user's own files on a board or a lab, as they are found, stored and removed without a turn.
import { readFileSync, realpathSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Failure } from '../../../text/failure.ts';
import { excerpt } from '../../../text/printable.ts';
import type { Caller } from '../../account/caller.ts';
import type { ShellConfig } from '../../account/config.ts';
import { ownAccount } from '../../account/membership.ts';
import { STATUS_NO_SUCH_BOARD } from '../../protocol.ts';
import { outsideHolder } from '../../queue/board-lock.ts';
import { findHolder } from '../../queue/survey.ts';
import { closeTftproot } from '../close-tftproot.ts';
import { dropOutwardLinks } from '../disk/links.ts';
import { duplicateTree, makeFolder, removeTree } from '../disk/move.ts';
import { openTftproot, requireNoObstacle } from '../disk/tftproot.ts';
import { displayPath, foldersAbove, ownStatsAt, type TreeEntry } from '../disk/tree.ts';
import { sizeOf, unlessAbsent, walkTree } from '../disk/tree.ts';
import { victimsOf } from '../install.ts';
import { noteUpload, turnOf } from '../loading.ts';
import { noRoomOnTheWay } from '../receive/room.ts';
import { makeStage, partPath } from '../receive/stage-folder.ts';
import { isLabArea, withAreaLocked } from '../store/area.ts';
import { commit, finishCommit, hasOpenCommit } from '../store/commit.ts';
import { evict, freeDisk, type Spared } from '../store/evict.ts';
import { listPrivate, listShared, removeStored, type StoredEntry } from '../store/inventory.ts';
import { readLedger } from '../store/ledger.ts';
import { listUsers, noteImages, noteSent, noteVisit, privateFolder } from '../store/users.ts';
import { sentBy, userPath } from '../store/users.ts';
import { hideAll, makeWayFor, show } from '../store/view.ts';

const REFUSAL = 'refusal';

/** Of two with one path, the later counts. */
export function listOwn(user: string): StoredEntry[] {
  const shared = listShared().filter((entry) => entry.user === user);
  return [...shared, ...listPrivate(user).filter(({ isSpare }) => !isSpare)];
}

/** What the board's holder may be booting, if that is another user. */
export async function inUseByOthers(user: string): Promise<Spared | undefined> {
  const holder = isLabArea() ? undefined : ((await findHolder()) ?? (await outsideHolder()));
  if (!holder || holder.user === user) return undefined;
  return (entry) => !entry.isPrivate || entry.user === holder.user;
}

/** Over SFTP, scp shows no text of ours. So the cause is kept for the user's next command. */
export function noteRefusal(user: string, cause: string): void {
  try {
    writeFileSync(userPath(user, REFUSAL), cause, { mode: 0o600 });
  } catch {
    // The disk is full, or the user has never been let in.
  }
}

export function lastRefusal(user: string): string | undefined {
  const cause = unlessAbsent(() => readFileSync(userPath(user, REFUSAL), 'utf8'));
  return cause && `your last upload was refused: ${cause}`;
}

/** A command is split at spaces, so `?` stands for any one character. macOS decomposes accents. */
export function isSameName(typed: string, name: string): boolean {
  const wanted = Array.from(typed.normalize());
  const characters = Array.from(name.normalize());
  return (
    wanted.length === characters.length &&
    wanted.every((character, index) => character === '?' || character === characters[index])
  );
}

export interface OwnFile {
  /** As it is stored. */
  readonly name: string;
  readonly path: string;
}

/** A link counts if it leads to another of these files. */
function readableAmong(entries: readonly StoredEntry[]): OwnFile[] {
  const placeOf = ({ folder, path }: StoredEntry): string => join(folder, displayPath(path));
  const realOf = (entry: StoredEntry): string | undefined =>
    unlessAbsent(() => realpathSync(placeOf(entry)));
  const links = entries.some(({ stats }) => stats.isSymbolicLink());
  const plain = new Set(links ? entries.filter(({ stats }) => stats.isFile()).map(realOf) : []);
  return entries.flatMap((entry) => {
    const name = displayPath(entry.path);
    if (entry.stats.isFile()) return { name, path: placeOf(entry) };
    const path = entry.stats.isSymbolicLink() ? realOf(entry) : undefined;
    return path && plain.has(path) ? { name, path } : [];
  });
}

/** The user's files of these names, or else a board's shared and common ones. */
export async function findOwnFiles(user: string, names: readonly string[]): Promise<OwnFile[]> {
  if (hasOpenCommit()) await withAreaLocked(finishCommit);
  const files = readableAmong([...listPrivate(user), ...listShared()]);
  return names.map((typed) => {
    const plain = typed.replaceAll('\\', '/').replace(/^(~?\/|\.\/)+/, '');
    const alike = files.filter(({ name }) => isSameName(plain, name));
    const isClear = new Set(alike.map(({ name }) => name.normalize())).size === 1;
    const found = files.find(({ name }) => name === typed) ?? (isClear ? alike[0] : undefined);
    if (found) return found;
    const upload = `upload it with scp FILE ${ownAccount() ?? 'ACCOUNT'}@SERVER:, or see list-files`;
    const cause =
      alike.length > 0
        ? `several of your files are named like ${excerpt(typed)}; see list-files`
        : `you have no file named ${excerpt(typed)}; ${lastRefusal(user) ?? upload}`;
    throw new Failure(cause, STATUS_NO_SUCH_BOARD);
  });
}

export function hasUnshared({ hasPrivateUploads }: ShellConfig): boolean {
  return !hasPrivateUploads && listUsers().some((user) => sentBy(user).size > 0);
}

function listSent(user: string): StoredEntry[] {
  const sent = sentBy(user);
  return listPrivate(user).filter(({ path }) => sent.has(path));
}

/** Of all users, but for those that this one is replacing. */
function listUnshared(user: string, replaced: ReadonlySet<string>): StoredEntry[] {
  return listUsers()
    .flatMap(listSent)
    .filter((entry) => entry.user !== user || !replaced.has(entry.path));
}

/** Shares what was sent while another user held the board. Call it with the area locked. */
export async function shareSent(limit: number): Promise<void> {
  const tree = partPath('sent');
  for (const user of listUsers()) {
    if (sentBy(user).size === 0) continue;
    const entries = listSent(user);
    makeStage();
    makeFolder(partPath());
    makeFolder(tree);
    try {
      duplicateTree(privateFolder(user), entries, tree);
      requireNoObstacle(openTftproot(), entries);
      await evict(victimsOf(entries, { user, kind: 'shared' }, limit));
      await commit(tree, { user, kind: 'shared' });
    } finally {
      removeTree(tree);
      // Files that cannot be shared stay private, and hold up no later turn.
      await noteSent(user, []);
    }
  }
}

/** The folders that only another user's turn has put into tftproot are in nobody's way. */
async function requireFitForBoard(tree: string, user: string): Promise<string[]> {
  const root = openTftproot();
  await closeTftproot(root);
  const skipped = dropOutwardLinks(tree, root);
  const others = readLedger('shown').filter((item) => item.user !== user);
  const passing = new Set(others.map(({ path }) => path));
  const isPassing = ({ path }: TreeEntry): boolean => passing.has(path);
  requireNoObstacle(
    root,
    walkTree(tree).filter((entry) => !isPassing(entry)),
  );
  return skipped;
}

export function folderInTheWay(path: string): string {
  return `${displayPath(path)} is a folder on the server; upload under another name`;
}

/** Changes what TFTP shows in the user's turn, if they have one. Call it with the area locked. */
async function showNow(user: string, config: ShellConfig, staged: TreeEntry[]): Promise<string[]> {
  const turn = turnOf(user);
  if (turn === undefined) return [];
  const root = openTftproot();
  noteUpload(staged.map(({ path }) => path));
  await makeWayFor(root, staged);
  const faults = await show(root, user, config.hasPrivateUploads);
  // A turn that has ended meanwhile may have found nothing to take out.
  return turnOf(user) === turn ? faults : hideAll(root);
}

/** Makes all of `tree` the user's, or none of it. Resolves to the lines to tell the user. */
export async function storeOwn(
  tree: string,
  caller: Caller,
  config: ShellConfig,
): Promise<string[]> {
  const user = caller.name;
  const isShared = !isLabArea() && !config.hasPrivateUploads;
  return withAreaLocked(async () => {
    const inUse = await inUseByOthers(user);
    await finishCommit().catch(() => {});
    const skipped = isLabArea() ? [] : await requireFitForBoard(tree, user);
    const staged = walkTree(tree);
    const paths = new Set(staged.map(({ path }) => path));
    const clash = staged.find(
      ({ path, stats }) =>
        !stats.isDirectory() && ownStatsAt(privateFolder(user), path)?.isDirectory(),
    );
    if (clash) throw new Failure(`nothing was uploaded: ${folderInTheWay(clash.path)}`);
    const kind = isShared ? 'shared' : 'private';
    // The holder may be booting any shared file, so none is replaced or removed before that turn ends.
    const isHeldUp = isShared && inUse !== undefined;
    const limit = config.uploadLimitBytes;
    const victims = victimsOf(staged, { user, kind }, limit, isHeldUp ? undefined : inUse);
    if (!isHeldUp) await evict(victims);
    else if (sizeOf([...staged, ...listUnshared(user, paths)]) > limit) throw noRoomOnTheWay();
    const root = isLabArea() ? tree : openTftproot();
    if (statSync(root).dev !== statSync(tree).dev)
      await freeDisk(root, user, sizeOf(staged), inUse);
    await noteImages(user, [], paths);
    const waitsForTurn = isLabArea() || isHeldUp;
    if (waitsForTurn) await noteSent(user, [...listSent(user), ...staged]);
    else if (isShared && turnOf(user)) await makeWayFor(openTftproot(), staged);
    await commit(tree, { user, kind: waitsForTurn ? 'private' : kind });
    noteVisit(caller);
    rmSync(userPath(user, REFUSAL), { force: true });
    return [...skipped, ...(isLabArea() ? [] : await showNow(user, config, staged))];
  });
}

/** Removes a file, or an empty folder. The folder above it stays. */
export function removeOwn(user: string, path: string): Promise<void> {
  return withAreaLocked(async () => {
    const entries = listOwn(user).filter((entry) => entry.path === path);
    const isShared = entries.some(({ isPrivate }) => !isPrivate);
    if (isShared && (await inUseByOthers(user))) {
      throw new Failure('the holder may be booting a shared file; remove-files waits for a turn');
    }
    await removeStored(entries);
    if (!isShared) for (const folder of foldersAbove(path)) makeFolder(privateFolder(user), folder);
    await noteSent(user, listSent(user));
  });
}
