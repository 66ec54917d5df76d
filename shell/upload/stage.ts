// What `stage` and `session` do with a connection's stage.
import type { Caller } from '../account/caller.ts';
import type { ShellConfig } from '../account/config.ts';
import { isFromBoot } from '../account/from-boot.ts';
import { formatBytes } from '../account/quantities.ts';
import { mergeTree } from './disk/move.ts';
import { sizeOf, walkTree } from './disk/tree.ts';
import { install } from './install.ts';
import { fetchFromLab, keepAsBasis } from './lab-stage.ts';
import { overLimit, requireFewFiles } from './receive/room.ts';
import { dueTree, findStagedTree, makeStage, makeStagedTree } from './receive/stage-folder.ts';
import { removeInBackground } from './receive/stage-folder.ts';
import { isLabArea, withAreaLocked } from './store/area.ts';

function addUp(received: string, tree: string, limit: number): void {
  const entries = [...walkTree(tree), ...walkTree(received)];
  const merged = new Map(entries.map((entry) => [entry.path, entry]));
  requireFewFiles(merged.size);
  const size = sizeOf([...merged.values()]);
  if (size > limit) throw overLimit(limit, `it takes ${formatBytes(size)} in all`);
  mergeTree(received, tree);
}

/** Keeps received files for `installStage`. */
export async function addToStage(
  received: string,
  caller: Caller,
  config: ShellConfig,
): Promise<void> {
  const limit = config.uploadLimitBytes;
  await withAreaLocked(async () => {
    // What `boot` sends was made from the user's stored files, which may be newer by now.
    if (isLabArea() && !isFromBoot()) await keepAsBasis(received, caller.name, limit);
    addUp(received, makeStagedTree(), limit);
  });
}

/** Keeps received files for the start of this connection's next turn. */
export async function addToNextTurn(received: string, config: ShellConfig): Promise<void> {
  makeStage();
  await withAreaLocked(() => addUp(received, dueTree(), config.uploadLimitBytes));
}

/**
 * Makes what this connection has staged since the last call the board's, all of it or none. Call it
 * while holding the board. TFTP never shows `images`. Resolves to the lines to tell the user.
 */
export async function installStage(
  caller: Caller,
  config: ShellConfig,
  images: readonly string[] = [],
  isForTurn = false,
): Promise<string[]> {
  const fetched = await fetchFromLab(caller.name);
  const tree = fetched?.tree ?? findStagedTree();
  const lines = tree ? await install({ tree, caller, config, images, isForTurn }) : [];
  await fetched?.noteInstalled();
  return lines;
}

/** Forgets what has not been installed. A lab's stage stays, for the connection's next board. */
export function discardStage(): void {
  if (isLabArea()) return;
  removeInBackground([findStagedTree() ?? [], dueTree()].flat());
}
