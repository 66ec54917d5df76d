// Which accounts are labs, and which boards belong to them. Only root writes these facts.
import { existsSync, readdirSync } from 'node:fs';
import { userInfo } from 'node:os';
import { homeFolder } from './home.ts';

/** Holds a folder for each lab, and in it an empty file for each of the lab's boards. */
export const LABS_FOLDER = '/etc/novaboot/labs';
export const STATE_FOLDER = '/var/lib/novaboot';
export const SPARE_QUEUES_FOLDER = '/run/novaboot-queues';

export const labMarker = (lab: string): string => `${LABS_FOLDER}/${lab}`;
export const memberMarker = (lab: string, board: string): string => `${labMarker(lab)}/${board}`;
/** A board and its lab both write here, so to the lab all in it is untrusted input. */
export const sharedFolderOf = (board: string): string => `${STATE_FOLDER}/boards/${board}`;
/** It takes the sockets while the shared folder cannot. Root makes it at need, with the same owners. */
export const spareQueueOf = (board: string): string => `${SPARE_QUEUES_FOLDER}/${board}`;
export const stageFolderOf = (lab: string): string => `${STATE_FOLDER}/labs/${lab}`;

/** Puts rpi2 before rpi10. */
function sortKey(name: string): string {
  return name.replace(/\d+/g, (digits) => digits.padStart(32, '0'));
}

function namesIn(folder: string): string[] {
  if (!existsSync(folder)) return [];
  // A hidden file is a draft of replaceFile's.
  const names = readdirSync(folder).filter((name) => !name.startsWith('.'));
  return names.sort((one, other) => (sortKey(one) < sortKey(other) ? -1 : 1));
}

export function allLabs(): string[] {
  return namesIn(LABS_FOLDER);
}

export function isLab(account: string): boolean {
  return allLabs().includes(account);
}

export function boardsOf(lab: string): string[] {
  return namesIn(labMarker(lab));
}

export function labOf(board: string): string | undefined {
  return allLabs().find((lab) => existsSync(memberMarker(lab, board)));
}

let account: { readonly name?: string } | undefined;

/**
 * The account that we run as. Undefined if it has no name, or if $HOME is not its home folder: the
 * lock is then not that account's, so neither is the queue.
 */
export function ownAccount(): string | undefined {
  try {
    if (!account) {
      const { username, homedir } = userInfo();
      account = homedir === homeFolder() ? { name: username } : {};
    }
  } catch {
    account = {};
  }
  return account.name;
}

/** How lists and messages name this board. */
export function ownBoardName(): string {
  return ownAccount() ?? 'board';
}

/** The name of our account, if it is a lab. */
export function ownLab(): string | undefined {
  if (!existsSync(LABS_FOLDER)) return undefined;
  return allLabs().find((lab) => lab === ownAccount());
}
