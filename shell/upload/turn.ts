// The start of a turn. What it shows stays until the next turn: after a plain `reset`, or a client
// that does not wait, the board fetches its files when the turn is over.
import { existsSync } from 'node:fs';
import { causeOf } from '../../text/failure.ts';
import type { Caller } from '../account/caller.ts';
import type { ShellConfig } from '../account/config.ts';
import { findTftproot, hasLeftovers, openTftproot, removeDrafts } from './disk/tftproot.ts';
import { install } from './install.ts';
import { dueTree, sweepStages } from './receive/stage-folder.ts';
import { bringBack } from './set-aside.ts';
import { withAreaLocked } from './store/area.ts';
import { finishCommit, hasOpenCommit } from './store/commit.ts';
import { ledgerPath } from './store/ledger.ts';
import { returnToOwners } from './store/shared.ts';
import { noteVisit, privateFolder, userPath } from './store/users.ts';
import { show } from './store/view.ts';
import { tell } from './tell.ts';

/** Most turns on a shared board find nothing to do, and then take no lock. */
function mayNeedChange(user: string, isPrivate: boolean): boolean {
  const signs = [ledgerPath('shown'), privateFolder(user)];
  if (isPrivate) signs.push(ledgerPath('owners'));
  const root = findTftproot();
  return hasOpenCommit() || signs.some(existsSync) || (root !== undefined && hasLeftovers(root));
}

async function arrange(user: string, isPrivate: boolean): Promise<string[]> {
  const root = openTftproot();
  const faults: string[] = [];
  const note = (error: unknown): void => {
    faults.push(`cannot finish an earlier upload: ${causeOf(error)}`);
  };
  removeDrafts(root);
  bringBack(root);
  await finishCommit(root).catch(note);
  if (isPrivate) await returnToOwners(root).catch(note);
  return [...faults, ...(await show(root, user, isPrivate))];
}

/** Called with the board's lock held, before a turn's work. Resolves to what ends the turn. */
export async function showUploadsOf(caller: Caller, config: ShellConfig): Promise<() => void> {
  const { name } = caller;
  const isPrivate = config.hasPrivateUploads;
  try {
    if (mayNeedChange(name, isPrivate)) tell(await withAreaLocked(() => arrange(name, isPrivate)));
  } catch (error) {
    // The board stays usable on a full or read-only disk.
    tell([`TFTP may not show your files: ${causeOf(error)}`]);
  }
  // The upload has ended with status 0, so if this fails the turn must not boot older files.
  if (existsSync(dueTree())) tell(await install({ tree: dueTree(), caller, config }));
  return () => {
    try {
      if (existsSync(userPath(name))) noteVisit(caller);
      sweepStages();
    } catch {
      // The next upload tidies up as well.
    }
  };
}
