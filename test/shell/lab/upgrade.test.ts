// A lab that release 3 set up and used, after its programs have been swapped for ours.
import { expect, test } from 'vitest';
import { LabAccount } from '../../lab/lab-account.ts';
import { useLab } from '../../lab/lab.ts';
import { installRelease } from '../../lab/releases.ts';
import { configWith, leave } from './three-boards.ts';

const server = useLab();

test('its holder keeps the board, and its reservations and board time still count', async () => {
  const { root } = installRelease(3, server.box);
  const inPackage = (script: string) => server.box.sh(`cd /usr/local/lib/novaboot; ${script}`);
  await inPackage(`mv dist ours; cp -a ${root}/dist dist`);
  const lab = await LabAccount.create(server);
  const [a, b] = [await lab.addBoard(configWith('')), await lab.addBoard(configWith(''))];
  await lab.run('admin', `reserve ${b.name} carol now +1h`);
  await leave(await lab.ssh('alice', 'console').sees('is on'));
  const holder = await a.hold('admin');
  await inPackage('mv dist theirs; mv ours dist');

  const alice = await lab.queue('alice');
  const bob = await a.queue('bob');
  expect(alice.stdout).toContain(`${b.name} is reserved for carol`);
  await lab.ssh('carol', 'console').sees(`carol is on ${b.name}`);
  await leave(holder);
  for (const next of [bob, alice]) await leave(await next.sees(`is on ${a.name}`));
  expect(JSON.parse((await lab.run('alice', 'turns --json')).stdout)).toHaveLength(2);
  expect(await server.box.sh('find /var/lib/novaboot -type d -perm -o+w')).toBe('');
});
