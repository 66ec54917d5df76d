// A user's private files come into tftproot when their turn begins, and leave it when it ends. Those
// that the board may still have to load are left to `withdraw-files`, as are those of a killed shell.
import { existsSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { ownProgram } from '../../process/installation.ts';
import { liveProcess } from '../../process/proc.ts';
import { runIfWeDie } from '../../process/watchdog.ts';
import { causeOf } from '../../text/failure.ts';
import type { Caller } from '../account/caller.ts';
import type { ShellConfig } from '../account/config.ts';
import { fromLab } from '../account/from-lab.ts';
import { homeFolder } from '../account/home.ts';
import { findTftproot, hasLeftovers, openTftproot, removeDrafts } from './disk/tftproot.ts';
import { install } from './install.ts';
import { fetchLentFiles } from './lab-stage.ts';
import { isLatestTurn, mayStillLoad, noteTurn, noteTurnOver, turnOf } from './loading.ts';
import { hasUnshared, shareSent } from './own/files.ts';
import { dueTree, hasOtherUpload, sweepStages } from './receive/stage-folder.ts';
import { bringBack } from './set-aside.ts';
import { withAreaLocked } from './store/area.ts';
import { finishCommit, hasOpenCommit } from './store/commit.ts';
import { type LedgerEntry, ledgerPath, readLedger } from './store/ledger.ts';
import { returnToOwners } from './store/shared.ts';
import { isDisk, noteVisit, privateFolder, userPath } from './store/users.ts';
import { hide, hideAll, show } from './store/view.ts';
import { tell } from './tell.ts';

const LOOK_EVERY_MS = 500;

/** A shell has one turn. */
let isBootWatched = false;

/** The client has waited for its boot, so the board has nothing left to load. */
export function noteBootWatched(): void {
  isBootWatched = true;
}

/** What users have shared stays for everyone, unless the admin has asked for private uploads. */
function goesToOwner(config: ShellConfig): (item: LedgerEntry) => boolean {
  const isAskedFor = config.hasPrivateUploads && !config.unset.has('uploads');
  return ({ path }) => isAskedFor || isDisk(path);
}

/** Many turns find nothing to do, and then take no lock. */
function mayNeedChange(user: string, config: ShellConfig): boolean {
  const root = findTftproot();
  return (
    hasOpenCommit() ||
    hasUnshared(config) ||
    [ledgerPath('shown'), privateFolder(user)].some(existsSync) ||
    readLedger('owners').some(goesToOwner(config)) ||
    (root !== undefined && hasLeftovers(root))
  );
}

async function arrange(user: string, config: ShellConfig): Promise<string[]> {
  const root = openTftproot();
  const faults: string[] = [];
  const note = (error: unknown): void => {
    faults.push(`cannot finish an earlier upload: ${causeOf(error)}`);
  };
  removeDrafts(root);
  bringBack(root);
  await finishCommit().catch(note);
  await hide(root, ({ isForTurn }) => !isForTurn);
  if (hasUnshared(config)) await shareSent(config.uploadLimitBytes).catch(note);
  await returnToOwners(root, goesToOwner(config)).catch(note);
  return [...faults, ...(await show(root, user, config.hasPrivateUploads))];
}

/** For an admin's command that must find no file of the holder's in the place of a common one. */
export async function withoutHoldersFiles<T>(
  { name }: Caller,
  config: ShellConfig,
  work: () => Promise<T>,
): Promise<T> {
  const root = findTftproot();
  if (!root || !existsSync(ledgerPath('shown'))) return work();
  await withAreaLocked(() => hideAll(root));
  try {
    return await work();
  } finally {
    tell(await withAreaLocked(() => show(root, name, config.hasPrivateUploads)));
  }
}

/** Resolves to false if the files have to stay for now. */
async function withdraw(): Promise<boolean> {
  const root = findTftproot();
  if (!root || !existsSync(ledgerPath('shown'))) return true;
  if (!isBootWatched && mayStillLoad(root)) return false;
  tell(await withAreaLocked(() => hideAll(root)));
  return true;
}

/** For the turn of the shell `pid`, once that is gone. A later turn sees to the files itself. */
export async function withdrawAfter(pid: number): Promise<void> {
  const root = findTftproot();
  if (!root) return;
  while (isLatestTurn(pid) && (liveProcess(pid) || mayStillLoad(root))) await sleep(LOOK_EVERY_MS);
  if (!isLatestTurn(pid) || !existsSync(ledgerPath('shown'))) return;
  // A bootloader may ask for a file's size first, and then for the file.
  await sleep(LOOK_EVERY_MS);
  await withAreaLocked(async () => isLatestTurn(pid) && (await hideAll(root)));
}

/** Does what the end of the last turn would have done. Call it while the board is free, and locked. */
export function withdrawLeftovers(root: string): Promise<void> {
  return withAreaLocked(async () => {
    await returnToOwners(root, ({ path }) => isDisk(path));
    if (!mayStillLoad(root)) await hideAll(root);
  });
}

/** Returns what calls it off. Without our environment, it is nobody's command and in no turn. */
function withdrawAfterUs(): () => void {
  const shell = ownProgram('novaboot-shell');
  const environment = ['env', '-i', `HOME=${homeFolder()}`, `PATH=${process.env.PATH}`];
  return runIfWeDie([...environment, ...shell, 'withdraw-files', String(process.pid)]);
}

/** In a turn that came through a lab: shows the files that the user keeps there. */
export async function showLentFiles(caller: Caller, config: ShellConfig): Promise<void> {
  const tree = await fetchLentFiles(caller.name);
  const isInTurn = (): boolean => turnOf(caller.name) !== undefined;
  if (tree) tell(await install({ tree, caller, config, isForTurn: true, isInTurn }));
}

/** Called with the board's lock held, before a turn's work. Resolves to what ends the turn. */
export async function showUploadsOf(
  caller: Caller,
  config: ShellConfig,
  command: string,
): Promise<() => Promise<void>> {
  const { name } = caller;
  const mayShow = config.hasPrivateUploads || existsSync(privateFolder(name)) || fromLab();
  const callOff = mayShow ? withdrawAfterUs() : undefined;
  try {
    if (mayShow) noteTurn(command === 'reset' || command === 'on', name);
    if (mayNeedChange(name, config)) tell(await withAreaLocked(() => arrange(name, config)));
    await showLentFiles(caller, config);
  } catch (error) {
    // The board stays usable on a full or read-only disk.
    tell([`TFTP may not show your files: ${causeOf(error)}`]);
  }
  // The upload has ended with status 0, so if this fails the turn must not boot older files.
  if (existsSync(dueTree())) tell(await install({ tree: dueTree(), caller, config }));
  return async () => {
    try {
      if (mayShow) noteTurnOver();
      // An upload that has joined the turn may show its files after this.
      const isLast = !hasOtherUpload();
      if ((await withdraw()) && isLast) callOff?.();
      if (existsSync(userPath(name))) noteVisit(caller);
      if (hasUnshared(config)) await withAreaLocked(() => shareSent(config.uploadLimitBytes));
      sweepStages();
    } catch {
      // `withdraw-files` and the next upload tidy up as well.
    }
  };
}
