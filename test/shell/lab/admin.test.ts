import { describe, expect, onTestFinished, test } from 'vitest';
import { boardOf, leave, useThreeBoards } from './three-boards.ts';

const rig = useThreeBoards();
const { server } = rig;

test("kick ends all of a user's sessions, by the lab or not, and nobody else's", async () => {
  const { lab, b } = rig;
  const byLab = await lab.ssh('alice', 'console --tag=camera', ['-tt']).sees('is on a');
  const direct = await b.hold('alice');
  const waiting = await lab.queue('alice', 'console --tag=rpi4');
  const bob = await lab.queue('bob', 'console --tag=camera');
  expect(await lab.run('admin', 'kick alice')).toMatchObject({
    status: 0,
    output: 'Ended the sessions of alice.\n',
  });
  for (const session of [byLab, direct, waiting]) {
    expect((await session.exited).output.match(/kicked by admin/g)).toHaveLength(1);
  }
  expect(await boardOf(bob)).toBe('a');
  expect((await lab.run('admin', 'kick alice')).stderr).toContain('alice neither holds nor awaits');
});

test("kick takes a board's name for its holder, unless a user has that name", async () => {
  const { lab, b } = rig;
  const holder = await b.hold('bob');
  await lab.run('admin', 'add-key b', server.publicKey('stranger'));
  expect((await lab.run('admin', 'kick b')).stderr).toContain('b neither holds nor awaits');
  await lab.run('admin', 'remove-key b');
  expect(await lab.run('admin', 'kick b')).toMatchObject({
    status: 0,
    output: 'Ended the session of bob.\n',
  });
  expect((await holder.exited).output).toContain('kicked by admin');
  expect(await lab.run('admin', 'kick c')).toMatchObject({
    status: 1,
    stderr: 'novaboot-shell: c: nobody holds the board\n',
  });
});

test('usage sums up turns, hours and faults by user and by board', async () => {
  const { lab, a, b } = rig;
  const entry = (day, user, action, fields = {}) =>
    `${JSON.stringify({ time: `2026-03-0${day}T01:00:00.000Z`, user, from: 'x', action, ...fields })}\n`;
  const turn = (day, user, waited, held) =>
    entry(day, user, 'hold', { waited }) + entry(day, user, 'release', { held });
  const history = '.local/state/novaboot/history.jsonl';
  await a.write(history, turn(1, 'alice', 1800, 3600) + turn(3, 'bob', 0, 9000) + 'damaged\n');
  await b.write(history, turn(4, 'alice', 900, 1800) + entry(4, 'alice', 'fault'));

  expect((await lab.run('admin', 'usage')).stdout).toContain(`\
USER   TURNS  HOURS_HELD  HOURS_WAITED
bob    1      2.50        0.00
alice  2      1.50        0.75

BOARD  TURNS  HOURS_HELD  HOURS_WAITED  FAULTS
a      2      3.50        0.50          0
b      1      0.50        0.25          1
c      0      0.00        0.00          0
`);
  const { stdout } = await lab.run('admin', 'usage --since 2026-03-03T00:00Z --json');
  expect(JSON.parse(stdout)).toMatchObject({
    users: [
      { user: 'bob', turns: 1, hoursHeld: 1, hoursWaited: 0 },
      { user: 'alice', turns: 1, hoursHeld: 0.5, hoursWaited: 0.25 },
    ],
    boards: [{ name: 'a', users: [{ user: 'bob' }] }, { name: 'b', faults: 1 }, { turns: 0 }],
  });
  expect((await a.run('admin', 'usage --since 2026-02-30')).stderr).toContain(
    'cannot read the date',
  );
});

test('a user has no admin command, cannot pose as the lab, and is no admin on the board', async () => {
  const { lab, a } = rig;
  const posing = `--from-lab {"caller":{"name":"x","isAdmin":true,"from":"x"}} shell`;
  const attempts = [
    ...['kick bob', 'close a x', 'open a', 'usage', 'history', 'shell', posing].map((words) =>
      lab.ssh('alice', words, ['--'], { input: '' }),
    ),
    ...['probe', posing].map((words) => a.ssh('alice', words, ['--'], { input: '' })),
  ];
  for (const attempt of attempts) {
    expect(await attempt.exited).toMatchObject({
      status: 1,
      stderr: expect.stringContaining('Command not allowed'),
    });
  }
  const [help, adminHelp] = await Promise.all([lab.run('alice', 'help'), lab.run('admin', 'help')]);
  expect(help.stdout).toMatch(/^Target commands:\n {2}console \[--tag=NAME\]/);
  expect(help.stdout).not.toMatch(/kick|rsync|session|review|get-config/);
  expect(adminHelp.stdout).toMatch(/Admin commands:[^]*close BOARD REASON[^]*usage[^]*add-key/);
  expect((await lab.run('admin', 'close ../a x')).stderr).toContain('its boards are: a b c');
});

test('a board that sudo refuses is passed over, and status says why', async () => {
  const { lab } = rig;
  const denial = '/etc/sudoers.d/zz-denial';
  await server.box.sh(`echo 'lab ALL = (a) !ALL' >${denial}`);
  onTestFinished(() => server.box.sh(`rm ${denial}`).then(() => {}));
  expect(await boardOf(lab.ssh('bob', 'console --tag=rpi4'))).toBe('b');
  expect((await lab.status()).boards[0].closed).toMatch(/sudo|not allowed/);
});

describe('the admin of board a', () => {
  const FOLDER = '/var/lib/novaboot/boards/a';
  /** Runs JavaScript as the board, which is what its admin's `shell` allows. */
  const asBoard = (program: string) =>
    server.start(
      ['node', '-e', `const { fs, net } = globalThis; process.chdir('${FOLDER}'); ${program}`],
      { user: 'a' },
    );

  test('can run nothing as the lab or another board, nor reach their sockets', async () => {
    await rig.b.hold('alice');
    await rig.lab.queue('bob', 'console --tag=rpi4 --skip=a');
    const script = `
      for account in lab b; do sudo -n -u $account novaboot-shell status && exit 1; done
      ls /var/lib/novaboot/boards/b && exit 1
      ls /home/lab/.local/state/novaboot/queue && exit 1
      SUDO_USER=b novaboot-shell --from-lab '{}' status && exit 1
      echo refused`;
    expect(await rig.a.sh(script)).toBe('refused\n');
  });

  test("ends a lab's wait only for that board, whatever is sent to the scheduler", async () => {
    const { lab, a, b } = rig;
    const [onA, onB] = await Promise.all([a.hold('admin'), b.hold('admin')]);
    const bob = await lab.queue('bob', 'console --tag=rpi4');
    const garbage = asBoard(`
      const send = (text) => new Promise((done) =>
        net.connect('scheduler').on('error', () => {}).on('close', done).resume().end(text));
      const settings = { isFair: false, maxBoards: { '': -1 }, maxSessionSeconds: {} };
      const requests = [null, { facts: 7 }, { settings }, { kick: {} }, { kick: 'bob' }];
      const texts = ['{\\n', 'x'.repeat(1e6), ...requests.map((one) => JSON.stringify(one) + '\\n')];
      (async () => { for (const text of texts) await send(text); })()`);
    expect((await garbage.exited).status).toBe(0);
    await leave(onA);
    expect(await a.status()).toMatchObject({ holder: null, queue: [] });
    await leave(onB);
    expect(await boardOf(bob)).toBe('b');
  });

  test("cannot write to a waiter's terminal, or lead it to another board's holder", async () => {
    const { lab, b } = rig;
    await b.sh('echo max_session=0.1 >>.novaboot-shell');
    const onB = await (await b.hold('alice', ['-tt'])).sees('anyone who queues');
    const holderOfB = (await b.sh('ls /var/lib/novaboot/boards/b/holder-*')).trim();
    await asBoard(`
      process.umask(0);
      fs.symlinkSync('${holderOfB}', 'holder-1-1');
      const text = '\\x1b]0;title\\x07\\nnovaboot-shell: Connected';
      const holding = { pid: text, user: text, since: text, from: text };
      net.createServer((socket) => socket.on('error', () => {}).write(JSON.stringify({ holding }) + '\\n'))
        .listen('holder-1-2', () => console.log('ready'))`).sees('ready');
    const bob = await lab.queue('bob', 'console --tag=camera', ['-tt']);
    expect(await server.box.sh('stat -c %a /dev/$(ps -u lab -o tty= | grep pts)')).toBe('600\n');
    expect(bob.stdout).toMatch(
      /^Target is occupied by:\s+PID.*\s+0 +\? +1970\S+ +\?\s+novaboot-shell: your place in the queue: 1\s*$/,
    );
    await leave(onB);
  });

  test("gets none of a waiter's streams while the board is only being tried", async () => {
    const { lab, a } = rig;
    await server
      .start(['flock', a.home, 'sh', '-c', 'echo held; read x'], { user: 'a' })
      .sees('held');
    await lab.queue('bob', 'console --tag=camera');
    const streamsOf = (account: string) =>
      server.box.sh('cd /proc/$(pgrep -o -u "$1" -f "^node .*novaboot-shell")/fd; readlink 0 1 2', [
        account,
      ]);
    const [probes, waiters] = await Promise.all(['a', 'lab'].map(streamsOf));
    for (const stream of waiters.trim().split('\n')) expect(probes).not.toContain(stream);
  });

  test.each([
    ['a FIFO for its state', `mkfifo ${FOLDER}/board.json; echo 'exit 1' >.novaboot-shell`],
    ['a folder that is shut', `chmod 700 ${FOLDER}`],
    ['a configuration that hangs', `echo 'read x <gate' >.novaboot-shell; mkfifo gate`],
  ])('keeps nobody from the other boards with %s', async (_name, script) => {
    await rig.a.sh(script);
    expect(await boardOf(rig.lab.ssh('bob', 'console --skip=c'))).toBe('b');
    await rig.a.sh('[ ! -p gate ] || { echo >gate; rm gate; }');
  });
});
