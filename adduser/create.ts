// Makes the account of a board or a lab: all of it, or else nothing.
import * as fs from 'node:fs';
import { join } from 'node:path';
import { packageRoot } from '../process/installation.ts';
import { isLab, labMarker, labOf, stageFolderOf } from '../shell/account/membership.ts';
import { GROUP } from '../shell/power/systemd-names.ts';
import { Failure } from '../text/failure.ts';
import { labGroup, makeFolder } from './folders.ts';
import { linkTftproot, makeHome, makeOwnTftproot } from './home.ts';
import { SSHD_DROP_IN } from './host-files.ts';
import { admit, requireLab } from './lab-boards.ts';
import { LAB_TEMPLATE } from './lab-template.ts';
import { giveNetwork } from './network.ts';
import type { AdduserOptions } from './options.ts';
import type { AccountPlan } from './plan.ts';
import { makePrivate } from './privacy.ts';
import { run } from './run.ts';
import { allOrNothing } from './undo.ts';
import { addUnixAccount, findAccount, findGroupId, requireOurAccount } from './unix-account.ts';

async function requireRoom(name: string): Promise<void> {
  if ((await findGroupId(GROUP)) === undefined || !fs.existsSync(SSHD_DROP_IN)) {
    throw new Failure('this host is not set up; first run adduser-novaboot --setup-host');
  }
  if (await findAccount(name)) {
    throw new Failure(`the account ${name} exists, and is left as it is; add keys with add-key`);
  }
  if (isLab(name) || labOf(name)) {
    throw new Failure(
      `an earlier ${name} is still listed in a lab; first run adduser-novaboot --remove ${name}`,
    );
  }
}

export async function createBoard(
  plan: AccountPlan,
  { inLab: labName, netif }: AdduserOptions,
): Promise<{ home: string; notes: string[]; network?: string }> {
  await requireRoom(plan.name);
  const lab = labName === undefined ? undefined : await requireLab(labName);
  const template = fs.readFileSync(join(packageRoot, 'adduser', 'template.sh'));
  return allOrNothing(`${plan.name} was not created`, async (onFailure) => {
    const board = await addUnixAccount(plan.name, plan.options, onFailure);
    await makeHome(board, { ...plan, template }, onFailure);
    if (netif) makeOwnTftproot(board);
    const notes = netif ? [] : linkTftproot(board, onFailure);
    const network = netif && (await giveNetwork(board, netif, onFailure));
    if (!netif) await makePrivate(board);
    if (lab) notes.push(...(await admit(board, lab, onFailure)));
    return { home: board.home, notes, network };
  });
}

/** Gives an existing board a network of its own, or moves that. Resolves to a line for the admin. */
export async function setNetif(name: string, netif: string): Promise<string> {
  const board = await requireOurAccount(name);
  if (isLab(name)) throw new Failure(`${name} is a lab; give each of its boards an interface`);
  const line = await allOrNothing(`${name} is left as it was`, (onFailure) =>
    giveNetwork(board, netif, onFailure),
  );
  await makePrivate(board);
  return line;
}

export async function createLab(plan: AccountPlan): Promise<void> {
  const { name } = plan;
  const group = labGroup(name);
  await requireRoom(name);
  // Whoever is in that group could change the queues of the lab's boards.
  if ((await findGroupId(group)) !== undefined) {
    throw new Failure(`the group ${group} exists, but must be the lab's alone; take another name`);
  }
  await allOrNothing(`${name} was not created`, async (onFailure) => {
    await run('groupadd', '--system', group);
    onFailure(() => run('groupdel', group));
    const lab = await addUnixAccount(name, plan.options, onFailure);
    await run('usermod', '--append', `--groups=${group}`, name);
    await makeHome(lab, { ...plan, template: Buffer.from(LAB_TEMPLATE), isLab: true }, onFailure);
    await makeFolder(stageFolderOf(name), { ...lab, mode: 0o711 }, onFailure);
    await makeFolder(labMarker(name), { uid: 0, gid: 0, mode: 0o755 }, onFailure);
  });
}
