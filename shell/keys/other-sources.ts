// Whether sshd could have admitted a login by anything but the key lines that we can see.
import { existsSync } from 'node:fs';
import { userInfo } from 'node:os';
import { splitKeyLine } from './key-fields.ts';
import { keyFilePath, labKeysCopyPath } from './key-paths.ts';
import { labOfThisBoard } from './lab-keys.ts';
import type { SshLogin } from './login.ts';
import { accountPathOf, askSshd, parseSshdSettings, type SshdSettings } from './sshd-settings.ts';

/** Such a key can claim any name. */
function hasNamelessKey(content: Buffer): boolean {
  const keys = content.toString().split('\n').map(splitKeyLine);
  return keys.some((key) => key && key.user === undefined);
}

/** sshd's AuthorizedKeysFile, other than ours. From OpenSSH 10.0 on, it may be a pattern. */
export function otherKeyFiles(values: SshdSettings): string[] {
  return values('authorizedkeysfile')
    .flatMap((names) => names.split(' '))
    .map(accountPathOf)
    .filter((path) => path !== keyFilePath() && (existsSync(path) || /[*?[]/.test(path)));
}

/** `contents` are the key files that we have read. True if there is no telling. */
export async function hasOtherSource({ key }: SshLogin, contents: Buffer[]): Promise<boolean> {
  if (!key && contents.some(hasNamelessKey)) return true;
  const { username } = userInfo();
  const lab = labOfThisBoard();
  const seesLabKeys = lab !== undefined && existsSync(labKeysCopyPath(username));
  const answer = await askSshd(username).catch(() => undefined);
  // On a lab's board, the lab's keys replace the site's AuthorizedKeysCommand.
  if (!answer?.succeeded) return !(seesLabKeys && key?.isCertificate === false);
  const values = parseSshdSettings(answer.output);
  const isSet = (keyword: string): boolean => values(keyword).some((value) => value !== 'none');
  const runsOurCommand = seesLabKeys && values('authorizedkeyscommanduser')[0] === lab;
  return (
    (isSet('authorizedkeyscommand') && !runsOurCommand) ||
    (isSet('trustedusercakeys') && key?.isCertificate !== false) ||
    otherKeyFiles(values).length > 0
  );
}
