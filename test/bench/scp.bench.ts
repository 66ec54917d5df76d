import { test } from 'vitest';
import { useLab } from '../lab/lab.ts';
import { compare, mapValues, milliseconds, succeeds } from './measure.ts';

const lab = useLab({ hasQuickLogins: false });
const MEGABYTES = 80;

test.each([
  ['scp', []],
  ['scp -O', ['-O']],
])('upload by %s', async (tool, flags) => {
  const accounts = {
    novaboot: await lab.addBoard('console_cmd=cat'),
    'plain account': await lab.addBoard('', { shell: '/bin/sh' }),
  };
  await lab.box.sh(`head -c ${MEGABYTES}000000 /dev/urandom >image`, [], { user: 'student' });
  const rate = (account) => async () => {
    const command = ['scp', ...flags, 'image', `${account.as('alice')}:`];
    return (1000 * MEGABYTES) / (await milliseconds(() => succeeds(lab.run(command))));
  };
  await compare(`Upload of ${MEGABYTES} MB by ${tool}`, 'MB/s', 11, mapValues(accounts, rate));
});
