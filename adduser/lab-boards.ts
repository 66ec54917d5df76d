// Takes boards into a lab, and lets them go.
import { existsSync, rmSync, statSync, writeFileSync } from 'node:fs';
import {
  isLab,
  labOf,
  memberMarker,
  sharedFolderOf,
  spareQueueOf,
} from '../shell/account/membership.ts';
import { keyFilePath } from '../shell/keys/key-paths.ts';
import { GROUP } from '../shell/power/systemd-names.ts';
import { Failure } from '../text/failure.ts';
import { excerpt } from '../text/printable.ts';
import { keysCommandOf, removeAccess, requireAccess, writeAccess } from './lab-access.ts';
import { handOver, labGroup, makeFolder } from './folders.ts';
import { makePrivate } from './privacy.ts';
import { allOrNothing, type OnFailure } from './undo.ts';
import * as accounts from './unix-account.ts';
import type { Account } from './unix-account.ts';

/** What may stand in a sudo rule and in sshd's Match without becoming a pattern. */
const PLAIN_NAME = /^[A-Za-z_][\w.-]*$/;
const ROOT_GROUPS = ['root', 'sudo', 'wheel', 'admin', 'docker', 'lxd', 'disk'];

export async function requireLab(name: string): Promise<Account> {
  if (isLab(name)) return accounts.requireOurAccount(name);
  throw new Failure(`there is no lab ${excerpt(name)}; make one with adduser-novaboot --lab`);
}

/** Returns what the admin should know. */
export async function admit(board: Account, lab: Account, onFailure: OnFailure): Promise<string[]> {
  const gid = await accounts.findGroupId(labGroup(lab.name));
  if (gid === undefined) throw new Failure(`the lab's group ${labGroup(lab.name)} is gone`);
  const sitesCommand = await keysCommandOf(board.name);
  const shared = { uid: board.uid, gid, mode: 0o2770 };
  await makeFolder(sharedFolderOf(board.name), shared, onFailure);
  const spare = spareQueueOf(board.name);
  if (existsSync(spare)) await makeFolder(spare, shared, onFailure);
  onFailure(async () => {
    rmSync(memberMarker(lab.name, board.name), { force: true });
    await writeAccess(lab);
  });
  writeFileSync(memberMarker(lab.name, board.name), '');
  await writeAccess(lab);
  await requireAccess(lab, board.name);
  if (!sitesCommand) return [];
  return [
    `sshd takes one AuthorizedKeysCommand, so for ${board.name} the lab's keys replace those from ${sitesCommand}; other accounts keep it`,
  ];
}

/** Ends the lab's access to a board, whose account may be gone. */
export async function dismiss(board: string, lab: string, onFailure: OnFailure): Promise<void> {
  const account = await accounts.findAccount(lab);
  const update = (): Promise<void> => (account ? writeAccess(account) : removeAccess(lab));
  rmSync(memberMarker(lab, board));
  onFailure(() => {
    writeFileSync(memberMarker(lab, board), '');
    return update();
  });
  await update();
}

async function requireFitBoard(name: string): Promise<Account> {
  const board = await accounts.requireOurAccount(name);
  if (isLab(name)) throw new Failure(`${name} is a lab, and a lab holds only boards`);
  if (!PLAIN_NAME.test(name)) throw new Failure(`rename ${name} first: use only a-z 0-9 _ - .`);
  const groups = await accounts.groupsOf(board);
  if (!groups.includes(GROUP)) {
    throw new Failure(`${name} is not in group ${GROUP}; first run usermod -aG ${GROUP} ${name}`);
  }
  const mighty = groups.find((group) => ROOT_GROUPS.includes(group));
  if (mighty) {
    throw new Failure(
      `${name} is in group ${mighty}, which would give root to the lab's admins; take it out first`,
    );
  }
  return board;
}

export async function joinLab(name: string, labName: string): Promise<string[]> {
  const lab = await requireLab(labName);
  const board = await requireFitBoard(name);
  await makePrivate(board);
  const current = labOf(name);
  if (current === labName) {
    await writeAccess(lab);
    await requireAccess(lab, name);
    return [];
  }
  if (current) {
    throw new Failure(
      `${name} is in the lab ${current}; first run adduser-novaboot --leave ${name}`,
    );
  }
  return allOrNothing(`${name} did not join`, (undo) => admit(board, lab, undo));
}

export async function leaveLab(name: string, labName: string | undefined): Promise<string[]> {
  const board = await accounts.requireOurAccount(name);
  const lab = labOf(name);
  if (!lab || (labName ?? lab) !== lab) {
    throw new Failure(`${name} is ${lab ? `in the lab ${lab}, not in ${labName}` : 'in no lab'}`);
  }
  await allOrNothing(`${name} did not leave`, async (onFailure) => {
    await dismiss(name, lab, onFailure);
    // The folders stay the board's, since they have the sockets of those who hold or await it.
    for (const folder of [sharedFolderOf(name), spareQueueOf(name)].filter(existsSync)) {
      handOver(folder, { uid: board.uid, gid: 0, mode: 0o700 }, onFailure);
    }
  });
  const keyFile = keyFilePath(board.home);
  if (existsSync(keyFile) && statSync(keyFile).size > 0) return [];
  return [
    `${name} has no key of its own, so nobody can log in; to give it one, let it --join again and use add-key --admin`,
  ];
}
