// adduser-novaboot --remove [--purge] BOARD|LAB
import * as fs from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import * as labs from '../shell/account/membership.ts';
import { Failure } from '../text/failure.ts';
import { excerpt } from '../text/printable.ts';
import { servedFolder } from './home.ts';
import { removeAccess } from './lab-access.ts';
import { dismiss } from './lab-boards.ts';
import { deleteFolder, handOver, labGroup } from './folders.ts';
import { takeBoard } from './locks.ts';
import { run } from './run.ts';
import { endProcesses, forgetJobs, switchOff } from './shut-down.ts';
import { allOrNothing } from './undo.ts';
import { type Account, findAccount, findGroupId, requireOurAccount } from './unix-account.ts';

/** For the account's last processes to end. */
const USERDEL_PATIENCE_MS = 5000;
const USERDEL_PAUSE_MS = 250;

/** Only what the account owns: its home may be a folder that others share. */
function dataOf({ name, home, uid }: Account): string[] {
  const folders = [home, servedFolder(name)].filter((folder) => fs.existsSync(folder));
  return [...new Set(folders.map((folder) => fs.realpathSync(folder)))].filter((folder) => {
    const stats = fs.lstatSync(folder);
    return stats.isDirectory() && stats.uid === uid;
  });
}

async function deleteEntry({ name }: Account): Promise<void> {
  const deadline = performance.now() + USERDEL_PATIENCE_MS;
  for (;;) {
    try {
      await run('userdel', name);
      return;
    } catch (error) {
      // userdel also fails over what it does after deleting the entry.
      if (!(await findAccount(name))) return;
      if (performance.now() > deadline) throw error;
      await sleep(USERDEL_PAUSE_MS);
    }
  }
}

async function forgetLab(lab: string): Promise<void> {
  await removeAccess(lab);
  await deleteFolder(labs.stageFolderOf(lab));
  const group = labGroup(lab);
  if ((await findGroupId(group)) !== undefined) await run('groupdel', group);
  await deleteFolder(labs.labMarker(lab));
}

/** Also tidies up after an account that plain userdel took. Resolves to the folders that stay. */
export async function removeAccount(name: string, isPurged: boolean): Promise<string[]> {
  if (!/^\w[\w.-]*$/.test(name)) throw new Failure(`there is no account ${excerpt(name)}`);
  const [isLab, lab] = [labs.isLab(name), labs.labOf(name)];
  const boards = isLab ? labs.boardsOf(name) : [];
  if (boards.length > 0) {
    throw new Failure(`the lab ${name} has boards; first --remove or --leave ${boards.join(' ')}`);
  }
  const isLeftover = (isLab || lab !== undefined) && !(await findAccount(name));
  const account = isLeftover ? undefined : await requireOurAccount(name);
  if (account && !isLab) {
    await takeBoard(account);
    await switchOff(account);
  }
  const data = account ? dataOf(account) : [];
  await allOrNothing(`${name} was not removed`, async (onFailure) => {
    if (lab) await dismiss(name, lab, onFailure);
    if (!account) return;
    await endProcesses(account);
    // The next account may get the same user ID, and would then own these files.
    for (const folder of data) handOver(folder, { uid: 0, gid: 0, mode: 0o700 }, onFailure);
    await deleteEntry(account);
  });
  await forgetJobs(name);
  await (isLab ? forgetLab(name) : deleteFolder(labs.sharedFolderOf(name)));
  await deleteFolder(labs.spareQueueOf(name));
  if (!isPurged) return data;
  for (const folder of data) await deleteFolder(folder);
  return [];
}
