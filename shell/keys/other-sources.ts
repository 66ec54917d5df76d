// Whether sshd could have admitted a login by anything but the key lines that we can see.
import { existsSync } from 'node:fs';
import { userInfo } from 'node:os';
import { type KeyFields, splitKeyLine } from './key-fields.ts';
import { keyFilePath, labKeysCopyPath } from './key-paths.ts';
import { labOfThisBoard } from './lab-keys.ts';
import type { SshLogin } from './login.ts';
import { accountPathOf, askSshd, parseSshdSettings, type SshdSettings } from './sshd-settings.ts';

export function namelessKeys(content: Buffer): KeyFields[] {
  const keys = content.toString().split('\n').map(splitKeyLine);
  return keys.filter((key): key is KeyFields => key !== undefined && key.user === undefined);
}

/** sshd's AuthorizedKeysFile, other than ours. From OpenSSH 10.0 on, it may be a pattern. */
export function otherKeyFiles(values: SshdSettings): string[] {
  return values('authorizedkeysfile')
    .flatMap((names) => names.split(' '))
    .map(accountPathOf)
    .filter((path) => path !== keyFilePath() && (existsSync(path) || /[*?[]/.test(path)));
}

/** True if there is no telling. */
export async function hasOtherSource({ key, isKeyless }: SshLogin): Promise<boolean> {
  if (isKeyless) return true;
  const mayBeCertificate = !key || key.certificate !== undefined;
  const { username } = userInfo();
  const lab = labOfThisBoard();
  const seesLabKeys = lab !== undefined && existsSync(labKeysCopyPath(username));
  const answer = await askSshd(username).catch(() => undefined);
  // On a lab's board, the lab's keys replace the site's AuthorizedKeysCommand.
  if (!answer?.succeeded) return !seesLabKeys || mayBeCertificate;
  const values = parseSshdSettings(answer.output);
  const isSet = (keyword: string): boolean => values(keyword).some((value) => value !== 'none');
  const runsOurCommand = seesLabKeys && values('authorizedkeyscommanduser')[0] === lab;
  return (
    (isSet('authorizedkeyscommand') && !runsOurCommand) ||
    (isSet('trustedusercakeys') && mayBeCertificate) ||
    otherKeyFiles(values).length > 0
  );
}
