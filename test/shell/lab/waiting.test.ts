import { describe, expect, test } from 'vitest';
import { boardOf, configWith, leave, placesOf, useThreeBoards } from './three-boards.ts';

const rig = useThreeBoards();
const { server } = rig;

test('a free board that has all the tags is taken, and named', async () => {
  const { lab } = rig;
  const alice = await lab.ssh('alice', 'console --tag=rpi4 --skip=a').sees('alice is on b');
  expect(alice.stdout).toBe(
    'novaboot-shell: your board is b\nnovaboot-shell: Connected\nalice is on b\n',
  );
  const others = await Promise.all(
    ['bob', 'carol'].map((user) => boardOf(lab.ssh(user, 'console'))),
  );
  expect(others.sort()).toEqual(['a', 'c']);

  expect(await lab.run('bob', 'console --tag=camera --tag=x86')).toMatchObject({
    status: 64,
    stderr: 'novaboot-shell: no board has all the tags camera x86; there are: camera rpi4; rpi4\n',
  });
  expect(await lab.run('bob', 'console --tag=camera --skip=a')).toMatchObject({
    status: 75,
    stderr: 'novaboot-shell: no board can be had: a is skipped\n',
  });
});

test("a login on a terminal runs the board's default_cmd, and ends with its status", async () => {
  const login = await server.startOnTerminal([
    'ssh',
    '-t',
    rig.lab.as('alice'),
    '--',
    '--tag=camera',
  ]);
  await login.sees(/your board is a[^]*default of a in \/home\/a\s+24 80/);
  login.type('\r');
  expect((await login.exited).status).toBe(3);
});

test('waiters are served in order of arrival, by the lab or not, and each costs one process', async () => {
  const { lab, a, b, c } = rig;
  const [onA, onB, onC] = await Promise.all([a, b, c].map((board) => board.hold('admin')));
  const first = await lab.queue('alice', 'console --tag=camera');
  const second = await b.queue('bob');
  const third = await lab.queue('carol');
  const fourth = await a.queue('bob');
  const fifth = await lab.queue('alice', 'console --tag=rpi4');
  expect([first, second, third, fourth, fifth].flatMap(placesOf)).toEqual([1, 1, 1, 3, 3]);
  await expect.poll(() => server.box.sh('pgrep -c sudo || true')).toBe('0\n');
  expect(await server.processesOf('lab')).toEqual(
    expect.toSatisfy((all) => all.filter((line) => !/sshd|scheduler.cjs/.test(line)).length === 3),
  );

  // It is carol who asks.
  const addressOf = (name) => (['admin', 'carol'].includes(name) ? '127.0.0.1' : '-');
  const user = (name) => ({ user: name, since: expect.any(String), from: addressOf(name) });
  const board = { holder: user('admin'), closed: null, power: 'unknown' };
  expect(await lab.status()).toEqual({
    boards: [
      {
        ...board,
        name: 'a',
        tags: ['rpi4', 'camera'],
        queue: ['alice', 'carol', 'bob', 'alice'].map(user),
      },
      { ...board, name: 'b', tags: ['rpi4'], queue: ['bob', 'carol', 'alice'].map(user) },
      { ...board, name: 'c', tags: [], queue: [user('carol')] },
    ],
    queue: [
      { ...user('alice'), tags: ['camera'] },
      { ...user('carol'), tags: [] },
      { ...user('alice'), tags: ['rpi4'] },
    ],
  });
  expect((await lab.run('bob', 'status')).stdout).toMatch(
    /^3 boards: 3 busy, 0 free; 5 waiting\n[^]*\nQUEUE .*\n1 +alice +\S+ +camera\n2 +bob +\S+ +b +from .*\n3 +carol .*\n4 +bob +\S+ +a +from .*\n5 +alice +\S+ +rpi4\n$/,
  );

  await leave(onB);
  await second.sees('bob is on b');
  await leave(second);
  expect(await boardOf(third)).toBe('b');
  await fifth.sees('queue: 1');
  await leave(onC);
  await leave(onA);
  expect(await boardOf(first)).toBe('a');
  await leave(first);
  await fourth.sees('bob is on a');
  await leave(third);
  expect(await boardOf(fifth)).toBe('b');
});

test('commands go to the board that the connection holds, and to no other', async () => {
  const { lab } = rig;
  const shared = await lab.shareConnection('alice');
  const over = (command) => lab.ssh('alice', command, shared, { input: '' }).exited;
  expect((await over('get-config --tag=rpi4 --skip=a')).stdout).toBe('--prefix=/b/');
  expect((await over('get-config --any')).stdout).toBe('--prefix=/a/');
  expect((await over('get-config')).stderr).toContain('boards differ; upgrade novaboot');
  const console = await lab.ssh('alice', 'console --skip=a --skip=b', shared).sees('is on c');
  expect((await over('get-config')).stdout).toBe('--prefix=/c/');
  expect(await over('reset')).toMatchObject({ status: 0, stdout: 'alice resets c\n' });
  await server.write('/home/student/kernel', 'K');
  const rsync = await server.run([
    'rsync',
    '-e',
    `ssh ${shared.join(' ')}`,
    'kernel',
    `${lab.as('alice')}:`,
  ]);
  expect([rsync.output, rig.c.read('tftproot/kernel')]).toEqual(['', 'K']);

  const refusal = { status: 1, stderr: expect.stringContaining('this SSH connection holds none') };
  expect(await lab.run('alice', 'reset')).toMatchObject(refusal);
  await leave(console);
  expect(await over('reset')).toMatchObject(refusal);
});

test("an admin's flock ~ keeps its board, and nobody from the others", async () => {
  const { lab, a, b, c } = rig;
  const lock = ({ home, name }) =>
    server.start(['flock', home, 'sh', '-c', 'echo held; read x'], { user: name }).sees('held');
  const [onA, onB] = await Promise.all([a, b].map(lock));
  const alice = lab.ssh('alice', 'console');
  expect(await boardOf(alice)).toBe('c');
  const bob = await lab.queue('bob');
  const carol = await lab.queue('carol', 'console --skip=a --skip=c');

  onA.type('\n');
  expect(await boardOf(bob)).toBe('a');
  expect((await b.status()).queue).toMatchObject([{ user: 'carol' }]);
  await leave(onB);
  expect(await boardOf(carol)).toBe('b');
  expect(await c.sh('flock -n ~ echo free || echo locked')).toBe('locked\n');
});

describe('while people wait', () => {
  test('a board that closes sends away only those with no other, and one that opens serves the first', async () => {
    const { lab, a, b } = rig;
    expect((await lab.run('admin', 'close c no cable')).stdout).toBe('c is closed.\n');
    await Promise.all([a.hold('admin'), b.hold('admin')]);
    const picky = await lab.queue('alice', 'console --tag=camera');
    const first = await lab.queue('bob');
    const second = await lab.queue('carol');
    await a.run('admin', 'close burnt');
    expect(await picky.exited).toMatchObject({
      status: 75,
      stderr: 'novaboot-shell: no board can be had: a is closed: burnt\n',
    });
    await lab.run('admin', 'open c');
    expect(await boardOf(first)).toBe('c');
    expect(await lab.status()).toMatchObject({
      boards: [{ closed: 'burnt', queue: [] }, { queue: [{ user: 'carol' }] }, { closed: null }],
    });
    await leave(first);
    expect(await boardOf(second)).toBe('c');
  });

  test('a board that gains a tag serves them, and one that loses it does not', async () => {
    const { lab, a, b, c } = rig;
    const onA = await a.hold('admin');
    const first = await lab.queue('alice', 'console --tag=camera');
    const second = await lab.queue('bob', 'console --tag=camera');
    await c.run('admin', 'shell', 'echo tags=camera >>.novaboot-shell');
    expect(await boardOf(first)).toBe('c');
    await a.write('.novaboot-shell', configWith('rpi4'));
    await leave(onA);
    expect((await a.status()).holder).toBe(null);
    await leave(first);
    expect(await boardOf(second)).toBe('c');

    // Nothing has run on b since this edit, so it is the newcomer who has to ask.
    await b.write('.novaboot-shell', configWith('camera'));
    expect(await boardOf(lab.ssh('carol', 'console --tag=camera'))).toBe('b');
  });

  test('a board that joins serves them in order with its own waiters, and one that leaves does not', async () => {
    const { lab } = rig;
    const [onA] = await Promise.all([rig.a, rig.b, rig.c].map((board) => board.hold('admin')));
    const d = await server.addBoard(configWith(''), { name: 'd' });
    const first = await lab.queue('alice');
    const onD = await d.hold('admin');
    const second = await d.queue('bob');
    const third = await lab.queue('carol');
    await lab.join(d);
    await second.sees('queue: 2');
    await leave(onD);
    expect(await boardOf(first)).toBe('d');
    await leave(first);
    await second.sees('bob is on d');
    await lab.leave(d);
    await leave(second);
    await leave(onA);
    expect(await boardOf(third)).toBe('a');
  });
});

test('of several holders past max_session, one waiter ends only one, and a passer-by none', async () => {
  const { lab, a, b } = rig;
  await Promise.all([a, b].map((board) => board.sh('echo max_session=0.1 >>.novaboot-shell')));
  const holders = await Promise.all([a, b].map((board) => board.hold('alice', ['-tt'])));
  await Promise.all(holders.map((holder) => holder.sees('anyone who queues')));
  expect(await boardOf(lab.ssh('bob', 'console'))).toBe('c');
  const board = await boardOf(lab.ssh('carol', 'console'));
  const [ended, spared] = board === 'a' ? holders : holders.toReversed();
  expect((await ended.exited).output).toContain('(max_session) and carol is waiting');
  await leave(spared);
  expect(ended.output + spared.output).not.toContain('bob');
});

test('a holder whose terminal has stalled still meets the limits', async () => {
  const { lab, a } = rig;
  await a.sh(`echo "max_session=1 console_cmd='echo \\$NB_USER is on a; yes'" >>.novaboot-shell`);
  const alice = await lab.ssh('alice', 'console --tag=camera', ['-tt']).sees('is on a');
  alice.streams.stdout.pause();
  expect(await lab.ssh('bob', 'console --tag=camera').sees('bob is on a')).toBeTruthy();
});
