// Ways in that bypass the account's key file. Without a forced command, a login can claim any name.
import { userInfo } from 'node:os';
import { readKeys } from '../keys/key-paths.ts';
import { labOfThisBoard } from '../keys/lab-keys.ts';
import { otherKeyFiles } from '../keys/other-sources.ts';
import { accountPathOf, type SshdSettings } from '../keys/sshd-settings.ts';
import { fail, type CheckResult, warn } from './finding.ts';

const NEEDS_NAME = 'can claim any name, or admin, unless it has command="user NAME"';

function forcesCommands(principalsFile: string): boolean {
  try {
    const lines = readKeys(accountPathOf(principalsFile)).toString().split('\n');
    return lines.every((line) => /^\s*(#|$)|\bcommand="/.test(line));
  } catch {
    return false;
  }
}

export function loginFaults(values: SshdSettings): CheckResult[] {
  const valueOf = (keyword: string): string | undefined =>
    values(keyword).find((value) => value !== 'none');
  const faults = otherKeyFiles(values).map((path) => warn(`a key in ${path} ${NEEDS_NAME}`));
  if (valueOf('authorizedkeyscommand') && !labOfThisBoard()) {
    faults.push(warn(`a key from sshd's AuthorizedKeysCommand ${NEEDS_NAME}`));
  }
  if (!valueOf('trustedusercakeys')) return faults;

  const principals = valueOf('authorizedprincipalsfile');
  if (valueOf('authorizedprincipalscommand')) {
    faults.push(warn(`a principal from sshd's AuthorizedPrincipalsCommand ${NEEDS_NAME}`));
  } else if (!principals || !forcesCommands(principals)) {
    faults.push(
      fail(
        `TrustedUserCAKeys lets a certificate for ${userInfo().username} claim any name, or admin; ` +
          'set it to none under Match Group novaboot, ' +
          'or give each line of an AuthorizedPrincipalsFile a command="user NAME"',
      ),
    );
  }
  return faults;
}
