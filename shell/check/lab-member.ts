// What a board in a lab needs: sshd must serve it the lab's keys, and the two must share a folder.
import { statSync } from 'node:fs';
import { ask } from '../../process/tool.ts';
import { isSharedFolderReadOnly } from '../account/history-copy.ts';
import { sharedFolderOf } from '../account/membership.ts';
import { keyFilePath } from '../keys/key-paths.ts';
import { labKeysCommand } from '../keys/lab-keys.ts';
import { powerHelper } from '../power/systemd-names.ts';
import { fail, faultsOr, ok, type CheckResult, SET_UP, warn } from './finding.ts';
import { withSshdSettings } from './sshd.ts';

const SHARED_MODE = 0o2770;

/** Returns only faults. */
export async function checkLabKeys(lab: string, board: string): Promise<CheckResult[]> {
  const home = (await ask(['getent', 'passwd', lab])).output.split(':')[5];
  if (!home)
    return [fail(`the lab's account ${lab} is gone; as root: adduser-novaboot --leave ${board}`)];
  return withSshdSettings(board, (values) => {
    const [command = 'none'] = values('authorizedkeyscommand');
    const [user] = values('authorizedkeyscommanduser');
    if (command === labKeysCommand(keyFilePath(home)) && user === lab) return [];
    const cause = `sshd's AuthorizedKeysCommand is ${command}`;
    return [fail(`the keys of ${lab} do not open the board, since ${cause}; ${SET_UP}`)];
  });
}

function sharedFolderFault(board: string): CheckResult | false {
  const folder = sharedFolderOf(board);
  if (isSharedFolderReadOnly(board)) {
    return fail(`${folder} is on a read-only disk; make it writable, and run check again`);
  }
  const stats = statSync(folder, { throwIfNoEntry: false });
  const isSound =
    stats && stats.uid === process.getuid?.() && (stats.mode & 0o7777) === SHARED_MODE;
  const cure = `as root: adduser-novaboot --leave ${board}, and --join it again`;
  return !isSound && fail(`${folder} is not this account's, with mode 2770; ${cure}`);
}

async function helperFault(): Promise<CheckResult | false> {
  const question = ['sudo', '--non-interactive', '--list', powerHelper(), 'wake-lab'];
  const cause =
    "the board's own logins cannot start the lab's scheduler, and may escape max_boards";
  return !(await ask(question)).succeeded && warn(`${cause}; ${SET_UP}`);
}

export async function checkMembership(lab: string, board: string): Promise<CheckResult[]> {
  const faults = [
    ...(await checkLabKeys(lab, board)),
    sharedFolderFault(board),
    await helperFault(),
  ];
  return faultsOr(faults, ok(`${lab}, whose keys open this board`));
}
