// Only the board's account and its TFTP server may read tftproot.
import { chmodSync, chownSync, realpathSync, statSync } from 'node:fs';
import { ask } from '../../process/tool.ts';
import { homeFolder } from '../account/home.ts';
import { ownAccount } from '../account/membership.ts';
import { namesIn, statsAt } from './disk/tree.ts';
import { isTftpPortOpen, ownNetworkOf, readersOf } from './tftp-servers.ts';

const ACCOUNT_ONLY = 0o700;
/** All boards are in one group, and a group's rights count before those of all others. */
const ALL_BUT_BOARDS = 0o705;

/** A folder that the admin shares with other accounts, or has closed in their own way, stays so. */
function isOursToClose(root: string): boolean {
  const { uid, gid, mode } = statSync(root);
  if (uid !== process.getuid?.() || mode & 0o022) return false;
  if (gid !== process.getgid?.() && !(mode & 0o007)) return false;
  return namesIn(root).every((name) => {
    const stats = statsAt(root, name);
    return !stats?.isDirectory() || [0, uid].includes(stats.uid);
  });
}

/** Each upload does this anew, since the server may be another by then. */
export async function closeTftproot(root: string): Promise<void> {
  if (!isOursToClose(root)) return;
  if (ownNetworkOf(ownAccount() ?? '')) return chmodSync(root, ACCOUNT_ONLY);
  const { uid, mode } = statSync(root);
  chownSync(root, uid, process.getgid?.() ?? -1);
  const grants = readersOf(root).map((reader) => `user:${reader}:r-x`);
  const rights = ['group::---', 'other::---', ...new Set(grants)].join(',');
  if (grants.length > 0 && (await ask(['setfacl', '-m', rights, root])).succeeded) return;
  // No other account has any business in the home folder, and QEMU serves TFTP as this one.
  const isAtHome = realpathSync(root).startsWith(`${realpathSync(homeFolder())}/`);
  if (isAtHome && grants.length === 0 && !isTftpPortOpen()) return chmodSync(root, ACCOUNT_ONLY);
  // A server that we do not know, or one on another machine, must still get in.
  if (!(mode & 0o007) && !isTftpPortOpen() && grants.length === 0) return;
  chmodSync(root, ALL_BUT_BOARDS);
}
