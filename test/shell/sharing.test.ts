import { describe, expect, test } from 'vitest';
import { useLab } from '../lab/lab.ts';

const lab = useLab();
const CAT = "console_cmd='echo up; cat'; reset_cmd=true handover=keep\n";
const CONNECTED = 'novaboot-shell: Connected';

test('status tells the holder, the queue in order, and the power, without waiting', async () => {
  const board = await lab.addBoard(`${CAT} on_cmd=true off_cmd=true tags=rpi4`);
  expect(await board.status()).toEqual({
    holder: null,
    queue: [],
    closed: null,
    power: 'unknown',
    tags: ['rpi4'],
  });
  const alice = await (await board.hold('alice')).sees('up');
  const bob = await board.queue('bob');
  const admin = await board.queue('admin', 'off');
  const entry = (user, from = '-') => ({ user, since: expect.stringMatching(/^\d{4}-.*Z$/), from });
  expect(await board.status()).toEqual({
    holder: entry('alice', '127.0.0.1'),
    queue: [entry('bob'), entry('admin')],
    closed: null,
    power: 'on',
    tags: ['rpi4'],
  });
  expect((await board.run('carol', 'status')).stdout).toMatch(
    /^1 board: 1 busy, 0 free; 2 waiting\n[^]* alice +\S+ +on\n[^]*Tags: +rpi4\n[^]*\n1 +bob .*\n2 +admin .*\n$/,
  );

  bob.kill();
  await expect.poll(async () => (await board.status()).queue).toEqual([entry('admin')]);
  alice.kill();
  await admin.exited;
  expect(await board.status()).toMatchObject({ holder: null, power: 'off' });
});

test('a holder on a terminal is told once that someone waits, and one on pipes never', async () => {
  const board = await lab.addBoard(CAT);
  const alice = await (await board.hold('alice', ['-tt'])).sees('up');
  const bob = await board.queue('bob');
  await alice.sees('bob is waiting for the board');
  await board.queue('carol');
  await board.queue('admin');
  bob.kill();
  await expect.poll(async () => (await board.status()).queue.length).toBe(2);
  alice.type('\x04');
  expect((await alice.exited).stdout.match(/is waiting/g)).toHaveLength(1);

  const other = await lab.addBoard(CAT);
  const piped = await other.hold('alice');
  await other.queue('bob');
  piped.stdin.end();
  expect((await piped.exited).output).toBe(`${CONNECTED}\nup\n`);
});

describe('limits', () => {
  test.each(['idle_timeout', 'max_session'])(
    '%s ends a session only once someone waits, and says why',
    async (limit) => {
      const board = await lab.addBoard(`${CAT} ${limit}=0.5s`);
      const alice = await (await board.hold('alice')).sees('anyone who queues gets the board');
      // Well past the limit by the time that another login has been through.
      await expect
        .poll(async () => Date.now() - Date.parse((await board.status()).holder.since))
        .toBeGreaterThan(1500);
      await board.hold('bob');
      expect((await alice.exited).stderr).toMatch(
        new RegExp(`your session was ended: .*\\(${limit}\\) and bob is waiting\n$`),
      );
      expect(alice.status).toBe(1);
    },
  );

  test('output keeps a session from being idle, and the warning comes within max_session', async () => {
    const board = await lab.addBoard(
      `console_cmd='while echo tick; do sleep 0.1; done'; idle_timeout=5 max_session=9`,
    );
    const lock = await lab
      .start(['flock', board.home, 'sh', '-c', 'echo held; read x'], { user: board.name })
      .sees('held');
    const alice = await board.queue('alice', 'console', ['-tt']);
    await board.queue('bob');
    lock.type('\n');
    await alice.exited;
    expect(alice.stdout).toMatch(
      /warning: your session will end in [1-3] s.*tick.*was ended: [^\n]*\(max_session\)/s,
    );
    expect(alice.stdout).not.toContain('idle_timeout');
  });

  test('an upload that sends nothing keeps nobody from the board', async () => {
    const board = await lab.addBoard(CAT);
    // rsync begins with its protocol's version.
    await board.ssh('alice', 'rsync --server -e.LsfxCIvu . .').sees('\0');
    expect((await board.hold('bob')).stdout).not.toContain('occupied');
  });
});

describe('log', () => {
  test('is your own last session, and an admin may name a user', async () => {
    const board = await lab.addBoard(CAT);
    await board.run('alice', 'console', 'first\n');
    await board.run('alice', 'console', 'second \x1b]0;title\x07\x1b[31mred\x1b[6n\n');
    await board.run('bob', 'console', 'other\n');
    expect((await board.run('alice', 'log')).stdout).toBe(
      'up\nsecond \x1b]0;title\x07\x1b[31mred\x1b[6n\n',
    );
    expect((await board.run('admin', 'log alice')).stdout).toBe('up\nsecond ]0;title\x1b[31mred\n');
    expect((await board.run('admin', 'log --raw alice')).stdout).toContain('\x1b]0;title\x07');
    expect(await board.run('bob', 'log alice')).toMatchObject({ stdout: '', status: 1 });
    expect((await board.run('carol', 'log')).stderr).toBe(
      'novaboot-shell: there is no log of carol yet\n',
    );
    expect((await board.run('admin', 'log ../../../../.novaboot-shell')).status).toBe(1);
    expect(await board.sh('cd .local/state/novaboot; stat -c %a logs logs/alice.log')).toBe(
      '700\n600\n',
    );
  });

  test('keeps the end of a long session', async () => {
    const board = await lab.addBoard("console_cmd='seq 100000'; log_size=20K");
    const { stdout } = await board.run('alice', 'console');
    expect((await board.run('alice', 'log')).stdout).toBe(stdout.slice(-20480));
  });

  test('can be switched off', async () => {
    const board = await lab.addBoard(`${CAT} log_size=off`);
    await board.run('alice', 'console', 'secret\n');
    expect(await board.sh('grep -rls secret . || true')).toBe('');
    expect((await board.run('alice', 'log')).stderr).toContain('logs are off');
  });
});

describe('watch', () => {
  test('shows recent and live output, takes no input, and is announced', async () => {
    const board = await lab.addBoard(CAT);
    const alice = await (await board.hold('alice')).sees('up');
    expect((await board.run('bob', 'watch')).stderr).toContain('Command not allowed: watch');
    const admin = await board.ssh('admin', 'watch').sees('up\n');
    await alice.sees('admin is watching this console');
    admin.type('meddling\n');
    alice.stdin.end('live\x1b]52;c;eA==\x07\n');
    expect(await admin.exited).toMatchObject({ stdout: 'up\nlive]52;c;eA==\n', status: 0 });
    expect((await alice.exited).stdout).not.toContain('meddling');
  });

  test('is open to everyone with watch=all', async () => {
    const board = await lab.addBoard(`${CAT} watch=all`);
    expect((await board.run('bob', 'watch')).stderr).toContain('nobody is at the console');
    await (await board.hold('alice')).sees('up');
    const bob = await board.ssh('bob', 'watch').sees('up\n');
    await bob.sees('watching alice');
    expect(bob.stdout).toBe('up\n');
  });
});

describe('kick', () => {
  test("ends a named user's wait, or the holder's session", async () => {
    const board = await lab.addBoard(CAT);
    const alice = await board.hold('alice', ['-tt']);
    const bob = await board.queue('bob');
    const carol = await board.queue('carol');
    expect((await board.run('admin', 'kick nobody')).stderr).toContain(
      'nobody neither holds nor awaits',
    );
    await board.run('admin', 'kick bob');
    expect(await bob.exited).toMatchObject({
      stderr: 'novaboot-shell: your session was ended: kicked by admin\n',
      status: 1,
    });
    expect((await board.run('admin', 'kick')).stdout).toBe('Ended the session of alice.\n');
    expect((await alice.exited).stdout).toContain('kicked by admin');
    await carol.sees(CONNECTED);
  });

  test('works on a holder whose client has stopped reading', async () => {
    const board = await lab.addBoard("console_cmd='yes'; reset_cmd=true");
    const alice = await board.hold('alice', ['-tt']);
    alice.streams.stdout.pause();
    const bob = await board.queue('bob', 'reset');
    expect((await board.status()).holder.user).toBe('alice');
    await board.run('admin', 'kick');
    expect((await bob.exited).status).toBe(0);
  });

  test('works on a frozen shell', async () => {
    const board = await lab.addBoard(CAT);
    await (await board.hold('alice')).sees('up');
    await board.signalShellOf('alice', 'STOP');
    const bob = await board.queue('bob', 'reset');
    await board.run('admin', 'kick');
    expect((await bob.exited).status).toBe(0);
  });
});

test('a closed board turns waiters and newcomers away, but not admins', async () => {
  const board = await lab.addBoard(CAT);
  const alice = await board.hold('alice');
  const bob = await board.queue('bob');
  const admin = await board.queue('admin', 'reset');
  expect((await board.run('admin', 'close')).stderr).toBe('novaboot-shell: usage: close REASON\n');
  await board.run('admin', 'close the fan is broken');
  const refusal = {
    stderr: 'novaboot-shell: the board is closed: the fan is broken\n',
    status: 75,
  };
  expect(await bob.exited).toMatchObject(refusal);
  expect(await board.run('carol', 'reset')).toMatchObject(refusal);
  expect(await board.status()).toMatchObject({
    holder: { user: 'alice' },
    closed: 'the fan is broken',
  });
  alice.kill();
  expect((await admin.exited).status).toBe(0);
  await board.run('admin', 'open');
  expect((await board.run('carol', 'reset')).status).toBe(0);
});

test('history and syslog tell who held the board, how long they waited, and what admins did', async () => {
  // The sandbox shares /dev with the machine, so this account's logger writes to a private socket.
  const board = await lab.addBoard(CAT);
  await lab.write(
    '/usr/local/bin/logger',
    '#!/bin/sh\nexec /usr/bin/logger -u /tmp/log "$@"\n',
    'root',
  );
  await lab.box.sh('chmod 755 /usr/local/bin/logger');
  const syslog = await lab
    .start(['socat', '-d', '-d', '-u', 'UNIX-RECV:/tmp/log,mode=666', '-'])
    .sees('starting data');

  await board.hold('alice');
  const bob = await board.queue('bob', 'reset');
  await board.run('admin', 'kick');
  await bob.exited;
  await board.run('admin', 'close for lunch');
  await board.run('bob', 'rm -rf /');
  const history = JSON.parse((await board.run('admin', 'history --json')).stdout);
  expect(history).toMatchObject([
    {
      user: 'alice',
      from: '127.0.0.1',
      action: 'hold',
      detail: 'console',
      time: expect.stringMatching(/Z$/),
    },
    { user: 'admin', action: 'kick', detail: 'alice' },
    { user: 'alice', action: 'release', detail: expect.stringContaining('kicked by admin') },
    { user: 'bob', action: 'hold', detail: 'reset' },
    { user: 'bob', action: 'release', held: expect.any(Number) },
    { user: 'admin', action: 'close', detail: 'for lunch' },
  ]);
  expect(history[3].waited).toBeGreaterThan(0);
  expect((await board.run('admin', 'history')).stdout).toMatch(
    /\n\S+ +bob +127.0.0.1 +hold +reset, waited [\d.]+ s\n/,
  );
  for (const line of [
    'bob from 127.0.0.1: hold reset',
    'kick alice',
    'Command not allowed: rm -rf /',
  ]) {
    await syslog.sees(line);
  }
});
