// What sshd's own configuration allows this account.
import { userInfo } from 'node:os';
import { ask } from '../../process/tool.ts';
import { hasOption } from '../keys/key-fields.ts';
import { readKeys } from '../keys/key-paths.ts';
import { keyFiles } from '../keys/lab-keys.ts';
import { namelessKeys } from '../keys/other-sources.ts';
import { askSshd, parseSshdSettings, type SshdSettings } from '../keys/sshd-settings.ts';
import { fail, faultsOr, ok, type CheckResult, SET_UP, warn } from './finding.ts';
import { limitFaults } from './sshd-limits.ts';

const HARMLESS_VARIABLE = /^(TERM|COLORTERM|NO_COLOR|LANG|LANGUAGE|LC_[A-Z_*]+)$/;

/** Lets `judge` see the settings for this account, or warns that they cannot be seen. */
export async function withSshdSettings(
  account: string,
  judge: (values: SshdSettings) => CheckResult[],
): Promise<CheckResult[]> {
  const { succeeded, output, errors } = await askSshd(account);
  if (succeeded) return judge(parseSshdSettings(output));
  const cause = errors.split('\n').at(-1);
  return [warn(`cannot see sshd's settings (${cause}); as root: sshd -T -C user=${account}`)];
}

export function judgeSshd(values: SshdSettings): CheckResult[] {
  const is = (name: string, value: string): boolean =>
    values(name).some((actual) => actual.toLowerCase() === value);
  const variables = values('acceptenv')
    .flatMap((names) => names.split(' '))
    .filter((name) => !HARMLESS_VARIABLE.test(name));
  const takesPasswords = is('passwordauthentication', 'yes') && is('authenticationmethods', 'any');
  const faults = [
    variables.length > 0 &&
      fail(`AcceptEnv lets users set ${variables.join(' ')}, which may run their code; ${SET_UP}`),
    !is('permituserenvironment', 'no') &&
      warn('PermitUserEnvironment lets key lines set NODE_OPTIONS; set it to no in sshd_config'),
    !is('forcecommand', 'none') &&
      fail("ForceCommand overrides the keys' user names; remove it from sshd_config"),
    takesPasswords && warn(`passwords are accepted, and carry no user name; ${SET_UP}`),
    ...limitFaults(values),
  ];
  return faultsOr(faults, ok('keys only, keep-alives, no variables from users'));
}

/** sshd runs internal-sftp itself, past our shell, for a key that has no forced command. */
export function judgeSubsystem(values: SshdSettings, hasNamelessKey: boolean): CheckResult[] {
  const program = values('subsystem')
    .find((value) => value.startsWith('sftp '))
    ?.split(' ')[1];
  const cure = 'as root, write Subsystem sftp /usr/lib/openssh/sftp-server in sshd_config';
  if (!program) return [warn(`sshd has no sftp subsystem, so scp needs -O; ${cure}`)];
  if (program !== 'internal-sftp' || !hasNamelessKey) return [];
  return [fail(`internal-sftp opens all of this account's files to a key without a name; ${cure}`)];
}

export async function checkSshd(): Promise<CheckResult[]> {
  const hasNamelessKey = keyFiles()
    .map(readKeys)
    .flatMap(namelessKeys)
    .some((key) => !hasOption(key, 'command'));
  const results = await withSshdSettings(userInfo().username, (values) => [
    ...judgeSshd(values),
    ...judgeSubsystem(values, hasNamelessKey),
  ]);
  if ((await ask(['ss', '--version'])).succeeded) return results;
  const cure = 'as root: apt install iproute2';
  return [...results, warn(`without ss, a vanished client keeps the board for minutes; ${cure}`)];
}
