import { expect, test } from 'vitest';
import { judgeSubsystem } from '../../../shell/check/sshd.ts';
import { parseSshdSettings } from '../../../shell/keys/sshd-settings.ts';

test.each([
  ['subsystem sftp /usr/lib/openssh/sftp-server', true, []],
  ['subsystem sftp internal-sftp -l INFO', false, []],
  ['subsystem sftp internal-sftp -l INFO', true, ['FAIL']],
  ['subsystem other /bin/true', false, ['WARN']],
])('check judges %j (a nameless key: %s)', (setting, hasNamelessKey, verdicts) => {
  const results = judgeSubsystem(parseSshdSettings(setting), hasNamelessKey);
  expect(results.map(({ verdict }) => verdict.toUpperCase())).toEqual(verdicts);
});
