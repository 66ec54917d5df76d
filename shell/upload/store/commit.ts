// One rename makes an upload the board's. Moving its files into place takes many more, and whoever
// has the next turn does those that a kill has left undone. Lock the area first.
import { existsSync, readFileSync, renameSync, rmSync } from 'node:fs';
import { replaceFile } from '../../../files/replace-file.ts';
import { mergeTree, removeTree } from '../disk/move.ts';
import { openTftproot } from '../disk/tftproot.ts';
import { walkTree } from '../disk/tree.ts';
import { areaPath } from './area.ts';
import { listPrivate, removeStored } from './inventory.ts';
import { makePrivate, share } from './shared.ts';
import { makeUserFolder, privateFolder, unservedOf } from './users.ts';

export interface Commit {
  readonly user: string;
  /** `shared` files stay their uploader's, to remove or to lose. `common` ones are the admin's. */
  readonly kind: 'private' | 'shared' | 'common';
}

const TREE = 'committed';
const RECORD = 'committed.json';

export function hasOpenCommit(): boolean {
  return existsSync(areaPath(TREE));
}

function readCommit(): Commit | undefined {
  try {
    const commit = JSON.parse(readFileSync(areaPath(RECORD), 'utf8')) as Commit;
    return typeof commit.user === 'string' ? commit : undefined;
  } catch {
    return undefined;
  }
}

async function putInPlace({ user, kind }: Commit): Promise<void> {
  const tree = areaPath(TREE);
  makeUserFolder(user);
  if (kind === 'private') return mergeTree(tree, privateFolder(user));
  const unserved = unservedOf(user);
  const paths = new Set<string>();
  for (const file of walkTree(tree).filter(({ stats }) => !stats.isDirectory())) {
    if (unserved.has(file.path)) makePrivate(tree, user, file);
    else paths.add(file.path);
  }
  await share(tree, openTftproot(), kind === 'shared' ? user : undefined);
  // An older private file of the same name would cover what the user has just sent.
  const outdated = listPrivate(user).filter(({ path }) => paths.has(path));
  if (outdated.length > 0) await removeStored(outdated);
}

/** A commit that fails is given up, so that it blocks no later user. */
export async function finishCommit(): Promise<void> {
  if (!hasOpenCommit()) return;
  try {
    const open = readCommit();
    if (open) await putInPlace(open);
  } finally {
    rmSync(areaPath(RECORD), { force: true });
    removeTree(areaPath(TREE));
  }
}

export async function commit(tree: string, what: Commit): Promise<void> {
  await replaceFile(areaPath(RECORD), JSON.stringify(what), { mode: 0o600, draftName: 'draft' });
  renameSync(tree, areaPath(TREE));
  await finishCommit();
}
