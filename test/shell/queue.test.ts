import { describe, expect, test } from 'vitest';
import { useLab } from '../lab/lab.ts';

const lab = useLab();

/** reset_cmd waits for a line on the FIFO `gate`, if there is one. */
const CONFIG = `
handover=keep uploads=shared
console_cmd='echo up; cat; sleep 999'
reset_cmd='echo "start $NB_USER" | tee -a events; [ ! -p gate ] || read x <gate; echo more; echo "end $NB_USER" >>events'
`;
const CONNECTED = 'novaboot-shell: Connected';

describe('a second user', () => {
  test('is told who is in the way, and neither a reset nor an upload reaches the board until the holder leaves', async () => {
    const board = await lab.addBoard(CONFIG);
    await lab.write('/home/student/kernel', 'K');
    const alice = await board.hold('alice');
    const reset = await board.queue('bob', 'reset');
    const upload = await lab.run(['rsync', 'kernel', `${board.as('bob')}:`]);

    const table =
      /^Target is occupied by:\nPID +USER +LOGIN_TIME +FROM\n\d+ +alice +\d{4}-\d\d-\d\d_[\d:]{8} +127\.0\.0\.1\n/;
    expect(reset.stdout).toMatch(table);
    expect([board.read('events'), board.has('tftproot/kernel')]).toEqual(['', false]);

    alice.kill();
    expect([(await reset.exited).status, upload.status]).toEqual([0, 0]);
    expect([board.read('events'), board.read('tftproot/kernel')]).toEqual([
      'start bob\nend bob\n',
      'K',
    ]);
  });

  test.each([
    ['client', '-tt'],
    ['client', '-T'],
    ['client', '-n'],
    ['shell', '-tt'],
    ['shell', '-T'],
  ])("gets the board when the holder's %s is killed (ssh %s)", async (victim, flag) => {
    const board = await lab.addBoard(CONFIG);
    const alice = await (await board.hold('alice', [flag])).sees('up');
    const bob = await board.queue('bob');
    if (victim === 'client') alice.kill();
    else await board.signalShellOf('alice', 'KILL');
    await bob.sees(`${CONNECTED}\nup`);
    bob.kill();
    await board.expectNoProcessLeft();
    expect(await board.sh('find .local/state/novaboot/queue -type s -o -name NOVABOOT*')).toBe('');
  });

  test('gets the board from a killed client whose shared connection lives on', async () => {
    const board = await lab.addBoard(CONFIG);
    const alice = await (
      await board.hold('alice', await board.shareConnection('alice'))
    ).sees('up');
    alice.kill();
    expect((await board.run('bob', 'reset')).status).toBe(0);
  });

  test('sees each change of place', async () => {
    const board = await lab.addBoard(CONFIG);
    const alice = await board.hold('alice');
    const bob = await board.queue('bob', 'console', ['-tt']);
    const admin = await board.queue('admin');
    const carol = await board.queue('carol');
    bob.kill();
    await carol.sees('queue: 2');
    alice.kill();
    await carol.sees('queue: 1');
    admin.kill();
    await carol.sees(CONNECTED);
    expect(carol.stdout.match(/(?<=queue: )\d+/g)).toEqual(['3', '2', '1']);
  });

  test.each(['own', 'shared'])(
    'who gives up a queued reset on a %s connection resets nothing',
    async (kind) => {
      const board = await lab.addBoard(CONFIG);
      const alice = await board.hold('alice');
      const flags = kind === 'shared' ? await board.shareConnection('bob') : [];
      const bob = await board.queue('bob', 'reset', flags);
      const carol = await board.queue('carol', 'reset');
      bob.kill();
      await expect
        .poll(async () => (await lab.processesOf('student')).join())
        .not.toContain('@bob reset');
      // A round trip on the shared connection shows that the server has heard of the kill.
      if (kind === 'shared') await board.ssh('bob', 'help', flags).exited;
      else await expect.poll(async () => (await board.status()).queue.length).toBe(1);
      alice.kill();
      await carol.exited;
      expect(board.read('events')).toBe('start carol\nend carol\n');
    },
  );
});

describe("the holder's connection", () => {
  test('may reset at once, while the same key on another connection waits', async () => {
    const board = await lab.addBoard(CONFIG);
    const shared = await board.shareConnection('alice');
    await board.hold('alice', shared);
    await board.queue('alice', 'reset');
    expect(await board.ssh('alice', 'reset', shared).exited).toMatchObject({
      stdout: 'start alice\nmore\n',
      status: 0,
    });
    expect(board.read('events')).toBe('start alice\nend alice\n');
  });

  test('is told apart by its parent process, even from an equal environment', async () => {
    const board = await lab.addBoard(CONFIG);
    const asAccount = { user: board.name, env: { SSH_CONNECTION: '1.2.3.4 5 6.7.8.9 22' } };
    await lab.start(['sh', '-c', 'novaboot-shell console; :'], asAccount).sees(CONNECTED);
    const reset = await lab
      .start(['sh', '-c', 'novaboot-shell reset; :'], asAccount)
      .sees('queue: 1');
    expect(reset.stdout).toMatch(/\n\d+ +\? +\S+ +1\.2\.3\.4\n/);
  });

  test.each(['TERM', 'KILL'])(
    'keeps everyone out while its reset outlives its console (%s)',
    async (signal) => {
      const board = await lab.addBoard(CONFIG);
      await board.sh('mkfifo gate');
      const shared = await board.shareConnection('alice');
      const console = await board.hold('alice', shared);
      const shellPid = (await board.sh('pgrep -o -u "$USER" -f "novaboot-shel[l] -c"')).trim();
      await board.ssh('alice', 'reset', shared).sees('start alice');
      const bob = await board.queue('bob');
      await board.sh('kill -s "$1" "$2"', [signal, shellPid]);
      await console.exited;

      expect(await board.status()).toMatchObject({
        holder: { user: 'alice' },
        queue: [{ user: 'bob' }],
      });
      expect(await board.sh('flock -n ~ echo free || echo locked')).toBe('locked\n');
      await board.sh('echo >gate');
      await bob.sees(CONNECTED);
      expect(board.read('events')).toBe('start alice\nend alice\n');
    },
  );
});

test("an admin's flock ~ and the shell exclude each other", async () => {
  const board = await lab.addBoard(CONFIG);
  const script = await lab
    .start(['flock', board.home, 'sh', '-c', 'echo held; read x'], { user: board.name })
    .sees('held');
  const bob = await board.queue('bob');
  const carol = await board.queue('carol');
  await board.signalShellOf('bob', 'KILL');
  await Promise.all([bob.exited, carol.sees('queue: 1')]);
  script.type('\n');
  await carol.sees(CONNECTED);
  expect(await board.sh('flock -n ~ echo free || echo locked')).toBe('locked\n');
  carol.kill();
  await board.expectNoProcessLeft();
});

test.each([
  ['client', '-tt'],
  ['client', '-T'],
  ['shell', '-T'],
])('a printing reset_cmd finishes although the %s is killed (ssh %s)', async (victim, flag) => {
  const board = await lab.addBoard(
    `reset_cmd='set -e; echo pressed; read x <gate; seq 99999; seq 99999 >&2; touch released'`,
  );
  await board.sh('mkfifo gate');
  const reset = await board.ssh('alice', 'reset', [flag]).sees('pressed');
  if (victim === 'client') reset.kill();
  else await board.signalShellOf('alice', 'KILL');
  await reset.exited;
  await board.sh('echo >gate');
  await expect.poll(() => board.has('released')).toBe(true);
});

test.each(['client', 'shell'])(
  'hand-over frees the port from a stubborn console when the %s is killed',
  async (victim) => {
    const board = await lab.addBoard(`
    stubborn() {
      flock -n port echo "port is free" || echo "port is BUSY"
      trap '' HUP TERM
      setsid flock -s port sleep 999 &
      env -i flock -s port sh -c 'echo opened; sleep 999'
    }
    console_cmd=stubborn
    on_cmd='[ -e powered ] || { touch powered; sleep 4242 & }'`);
    const alice = await (await board.hold('alice', ['-tt'])).sees('opened');
    const bob = await board.queue('bob');
    if (victim === 'client') alice.kill();
    else await board.signalShellOf('alice', 'KILL');
    await bob.sees(/port is \w+\n/);
    expect(bob.stdout).toContain('port is free');
    expect((await lab.processesOf(board.name)).join('\n')).toContain('sleep 4242');
  },
);

test('a shell killed with nobody waiting leaves no process behind', async () => {
  const board = await lab.addBoard(
    `console_cmd='trap "" HUP; setsid sleep 999 & echo up; sleep 999'`,
  );
  await (await board.hold('alice')).sees('up');
  await board.signalShellOf('alice', 'KILL');
  await board.expectNoProcessLeft();
});
