// The scheduler's own life, and what only one view of the whole lab gets right.
import { beforeEach, describe, expect, onTestFinished, test } from 'vitest';
import type { Board } from '../../lab/lab.ts';
import { boardOf, configWith, leave, useThreeBoards } from './three-boards.ts';

const rig = useThreeBoards();
const { server } = rig;
const CAMERA = 'console --tag=camera';

const setOnLab = (settings: string) =>
  rig.lab.run('admin', 'shell', `echo "${settings}" >.novaboot-shell`);
const setGroup = (user: string, group: string) =>
  rig.lab.run('admin', `add-key --group=${group} ${user}`, server.publicKey(user));
const signalScheduler = (account: Board, signal: string) =>
  account.sh('kill -s "$1" $(pgrep -u "$USER" -f "^[^ ]*node .*scheduler.cjs$")', [signal]);
const usersOf = ({ queue }) => queue.map(({ user }) => user);

beforeEach(() => setOnLab('queue=fifo').then(() => {}));

test('a turn that nobody contends for starts no scheduler', async () => {
  const board = await server.addBoard(configWith(''));
  await board.hold('alice');
  await board.status();
  expect((await server.processesOf(board.name)).join()).not.toContain('scheduler.cjs');
});

describe.each(['lab', 'lone board'])('on a %s', (kind) => {
  const accounts = async (settings = '') => {
    if (kind === 'lab') {
      await setOnLab(settings);
      return { account: rig.lab, board: rig.a, console: CAMERA };
    }
    const board = await server.addBoard(`${configWith('')} ${settings}`);
    return { account: board, board, console: 'console' };
  };

  test.each(['KILL', 'STOP'])('a scheduler that gets %s costs no turn or place', async (signal) => {
    const { account, board, console } = await accounts('queue=fair');
    await leave(await account.ssh('bob', console).sees('is on'));
    const holder = await board.hold('admin');
    const bob = await account.queue('bob', console);
    const alice = await board.queue('alice');
    const carol = await account.queue('carol', console);
    await signalScheduler(account, signal);
    expect(await board.status()).toMatchObject({
      holder: { user: 'admin' },
      queue: ['alice', 'carol', 'bob'].map((user) => ({ user })),
    });
    await signalScheduler(account, signal);
    await leave(holder);
    for (const next of [alice, carol, bob]) await leave(await next.sees('is on'));
  });

  test('a waiter that is stopped at the front is passed, and keeps its place', async () => {
    const { account, board, console } = await accounts();
    const holder = await board.hold('admin');
    const alice = await account.queue('alice', console);
    const bob = await account.queue('bob', console);
    const carol = await board.queue('carol');
    await account.signalShellOf('alice', 'STOP');
    await leave(holder);
    await bob.sees('is on');
    await account.signalShellOf('alice', 'CONT');
    // Her own account's status waits for her shell, which by then has answered the scheduler too.
    const status = await account.status();
    expect(usersOf(status.boards?.[0] ?? status)).toEqual(['alice', 'carol']);
    for (const next of [bob, alice, carol]) await leave(await next.sees('is on'));
  });

  test("only admins see another waiter's address", async () => {
    const { account, board, console } = await accounts();
    await board.hold('admin');
    await account.queue('bob', console, ['-b', '127.0.1.7']);
    for (const asked of new Set([account, board])) {
      for (const form of ['status', 'status --json']) {
        const answers = await Promise.all(['alice', 'bob', 'admin'].map((u) => asked.run(u, form)));
        expect(answers.map(({ stdout }) => stdout.includes('127.0.1.7'))).toEqual([
          false,
          true,
          true,
        ]);
      }
    }
  });
});

test('a job that keeps a board shows no address there, and lets it go when it is stopped', async () => {
  await rig.a.hold('admin');
  const job = [0, 1].map((index) =>
    rig.lab.ssh('alice', `session --tag=rpi4 --job=keeps-b-0:${index}:2`, ['-b', '127.0.1.7']),
  );
  await job[0].sees('"place"');
  const bob = await rig.b.queue('bob');
  expect(bob.stdout).toMatch(/\n\d+ +alice +\S+ +-\n/);
  await rig.lab.signalShellOf('alice', 'STOP');
  await rig.b.queue('carol');
  await bob.sees('bob is on b');
  await rig.lab.signalShellOf('alice', 'CONT');
});

test("a waiter's groups are those of the present keys", async () => {
  const { lab, a } = rig;
  await setGroup('bob', 'exam');
  await lab.run('admin', 'reserve a @exam now +1h');
  const holder = await lab.ssh('bob', CAMERA).sees('is on a');
  await Promise.all([lab.queue('bob', CAMERA), a.queue('bob')]);
  const carol = await lab.queue('carol', CAMERA);
  // No command tells of this edit.
  await lab.sh('sed -i s/NOVABOOT_GROUPS=exam/NOVABOOT_GROUPS=none/ .ssh/authorized_keys');
  await lab.run('carol', 'help');
  await leave(holder);
  await lab.queue('alice', CAMERA);
  await expect.poll(() => a.status()).toMatchObject({ holder: null, queue: { length: 4 } });
  await setGroup('carol', 'exam');
  await carol.sees('carol is on a');
});

test('a job that no longer fits max_boards fails, and blocks nothing', async () => {
  const { lab, a } = rig;
  await setOnLab('max_boards=2');
  await a.hold('admin');
  const job = [0, 1].map((index) =>
    lab.ssh('alice', `session --tag=rpi4 --job=too-big-0:${index}:2`),
  );
  await job[0].sees('"place"');
  const single = await lab.queue('alice');
  await setOnLab('max_boards=1');
  for (const member of job) expect((await member.exited).status).toBe(64);
  expect(await boardOf(single)).toBe('b');
});

test.each([
  ['full', 'cat /dev/zero >filler || true'],
  ['out of inodes', 'seq 99 | xargs touch || true'],
])('the lab gives consoles, in order, while /var/lib/novaboot is %s', async (_name, fill) => {
  const { lab, a } = rig;
  await server.box.sh(`cd /var/lib; cp -a novaboot /tmp/copy; rm -rf /tmp/copy/labs/lab/uploads
    mount -t tmpfs -o size=1m,nr_inodes=99,mode=755 tmpfs novaboot
    cp -a /tmp/copy/. novaboot; rm -r /tmp/copy; cd novaboot; ${fill}`);
  onTestFinished(() => server.box.sh('umount -l /var/lib/novaboot').then(() => {}));
  const alice = await lab.ssh('alice', CAMERA).sees('is on a');
  const bob = await lab.queue('bob', CAMERA);
  const carol = await lab.queue('carol', CAMERA);
  expect(bob.stdout).toMatch(/\n\d+ +alice /);
  for (const next of [alice, bob, carol]) await leave(await next.sees('is on a'));
  await leave(await a.hold('alice'));

  await server.box.sh('echo load kernel >script; head -c 1M /dev/urandom >kernel', [], {
    user: 'student',
  });
  const client = (...args) => server.run(['novaboot', `--ssh=${lab.as('alice')}`, ...args]);
  expect(await client('--hold=true')).toMatchObject({ status: 0 });
  expect(await client('script')).toMatchObject({
    status: 4,
    stderr: expect.stringMatching(/no space left|no room/i),
  });
});

test('no other account can write where the lab looks, and an open folder of notes goes', async () => {
  const { lab, a } = rig;
  await lab.sh('mkdir -m 1777 /var/lib/novaboot/labs/lab/queue');
  await a.sh('touch /var/lib/novaboot/labs/lab/queue/turn-holding-litter');
  await lab.ssh('alice', CAMERA).sees('is on a');
  await lab.queue('bob', CAMERA);
  expect(await server.box.sh('find /var/lib/novaboot /home/lab -type d -perm -o+w')).toBe('');
});

test("a board's own logins share max_boards while nobody uses the lab's account", async () => {
  const { a, b } = rig;
  await setOnLab('max_boards=1');
  const first = await a.hold('alice');
  const second = await b.ssh('alice', 'console').sees('(max_boards)');
  await leave(first);
  await second.sees('alice is on b');
});

test("a board that cannot start its lab's scheduler still has a queue, which the lab takes over", async () => {
  const { lab, a } = rig;
  await server.box.sh('mv /etc/sudoers.d/wake /etc/wake');
  onTestFinished(() => server.box.sh('mv /etc/wake /etc/sudoers.d').then(() => {}));
  expect((await a.run('admin', 'check')).stdout).toMatch(/warn +lab .*cannot start the lab's/);
  const holder = await a.hold('admin');
  const alice = await a.queue('alice');
  const bob = await lab.queue('bob', CAMERA);
  const carol = await a.queue('carol');
  expect(usersOf(await a.status())).toEqual(['alice', 'bob', 'carol']);
  for (const next of [holder, alice, bob, carol]) await leave(await next.sees('is on a'));
});

test('a board that nothing can reset is given only to its last user', async () => {
  const { lab, a } = rig;
  await a.sh('echo handover=reset reset_cmd= >>.novaboot-shell');
  await leave(await lab.ssh('alice', CAMERA).sees('is on a'));
  expect(await boardOf(lab.ssh('bob', 'console --tag=rpi4'))).toBe('b');
  expect(await lab.run('carol', CAMERA)).toMatchObject({
    status: 64,
    stderr: expect.stringContaining("a runs another user's system"),
  });
  await lab.ssh('alice', CAMERA).sees('is on a');
});
