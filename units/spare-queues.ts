// Where a lab and its boards meet while /var/lib/novaboot takes no socket. Only root can make a folder
// that just two accounts may enter.
import { chmodSync, chownSync, lstatSync, mkdirSync } from 'node:fs';
import * as membership from '../shell/account/membership.ts';
import { Failure } from '../text/failure.ts';

const SHARED_MODE = 0o2770;

function makeSpareQueue(board: string): void {
  const shared = lstatSync(membership.sharedFolderOf(board), { throwIfNoEntry: false });
  if (!shared) return;
  const spare = membership.spareQueueOf(board);
  mkdirSync(spare, { recursive: true, mode: 0o700 });
  // The board may enter once it is the owner, and by then its sockets must get the lab's group.
  chownSync(spare, -1, shared.gid);
  chmodSync(spare, SHARED_MODE);
  chownSync(spare, shared.uid, -1);
}

/** For a board, or for all the boards of a lab. */
export function makeSpareQueuesOf(account: string): void {
  const boards = membership.labOf(account) ? [account] : membership.boardsOf(account);
  if (boards.length === 0) throw new Failure(`${account} is in no lab`);
  // The caller's would reach us through sudo.
  process.umask(0o022);
  mkdirSync(membership.SPARE_QUEUES_FOLDER, { recursive: true });
  boards.forEach(makeSpareQueue);
}
