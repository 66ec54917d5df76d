// A key that is removed, expires or is demoted while its user waits, on a board and on a lab.
import { expect, test } from 'vitest';
import { LabAccount } from '../../lab/lab-account.ts';
import { useLab } from '../../lab/lab.ts';

const server = useLab();
const CONFIG = `
console_cmd='echo "$NB_USER" >>turns; echo "$NB_USER has it"; while read -r line && [ "$line" ]; do echo "got $line"; done'
health_cmd='touch checked'
`;

test.each(['board', 'lab'])(
  'on a %s, a user with no key left loses their turn or wait',
  async (kind) => {
    const lab = kind === 'lab' ? await LabAccount.create(server) : undefined;
    const board = await (lab ?? server).addBoard(CONFIG);
    const account = lab ?? board;
    const alice = await account.hold('alice');
    const bob = await server
      .start(['novaboot', `--ssh=${account.as('bob')}`, '--hold=true'])
      .sees('queue');
    const carol = await account.queue('carol');
    const admin = await account.queue('admin');
    const changes = [
      ['remove-key bob'],
      ['add-key --expires 2020-01-01 carol', server.publicKey('carol')],
      ['import-keys --sync', `carol ${server.publicKey('carol')}`],
    ];
    for (const [command, input] of changes) {
      expect(await account.run('admin', command, input)).toMatchObject({ status: 0 });
    }

    expect(await alice.exited).toMatchObject({
      status: 1,
      stderr: expect.stringContaining('key was removed'),
    });
    expect(await bob.exited).toMatchObject({
      status: 4,
      stderr: expect.stringContaining('key was removed'),
    });
    expect(await carol.exited).toMatchObject({
      status: 1,
      stderr: expect.stringContaining('key has expired'),
    });
    await admin.sees('admin has it');
    expect(board.read('turns')).toBe('alice\nadmin\n');
  },
);

test("a turn on a lab's board ends with its user's last key, and not before", async () => {
  const lab = await LabAccount.create(server);
  const board = await lab.addBoard(CONFIG);
  const alice = await board.hold('alice');
  expect((await board.run('admin', 'remove-key alice')).status).toBe(0);
  alice.type('more\n');
  await alice.sees('got more');
  expect((await lab.run('admin', 'remove-key alice')).status).toBe(0);
  expect((await alice.exited).stderr).toContain('key was removed');
});

test('an admin who is demoted while waiting goes on as a user', async () => {
  const board = await server.addBoard(CONFIG);
  const alice = await board.hold('alice');
  const health = await board.queue('admin', 'health');
  const console = await board.queue('admin');
  await board.sh(`sed -i 's/user admin admin/user admin/' .ssh/authorized_keys`);
  alice.type('\n');
  expect(await health.exited).toMatchObject({
    status: 1,
    stderr: expect.stringContaining("an admin's no longer"),
  });
  await console.sees('admin has it');
  expect(board.has('checked')).toBe(false);
});

test('a key file that cannot be read ends a wait with its cause', async () => {
  const board = await server.addBoard(CONFIG);
  const alice = await board.hold('alice');
  const bob = await board.queue('bob');
  await board.sh('chmod 0 .ssh/authorized_keys');
  alice.type('\n');
  expect(await bob.exited).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/authorized_keys: permission denied/i),
  });
});
