// --hold and --forward. The board is an sh on the console, which a reset starts anew.
import { beforeAll, describe, expect, test } from 'vitest';
import { type Board, useLab } from '../../../lab/lab.ts';
import { installOldShell, OLD_SHELL } from '../../../lab/old-shell.ts';
import { startOnTerminal } from '../../../lab/program.ts';
import { installRelease } from '../../../lab/releases.ts';

const lab = useLab();
const CONFIG = `
console_cmd='echo console >>events; rm -f line; mkfifo line; echo ready; cat <>line'
reset_cmd='echo reset >>events; echo "booted $(cat tftproot/kernel)" >line'
off_cmd='echo off >>events' handover=keep
connect_upper='tr a-z A-Z' connect_echo=cat connect_broken='exit 9'
target_config=--remote-expect=ready`;

const holding = (ssh: Board | string, command: string, ...args: string[]) => [
  ...['novaboot', `--ssh=${typeof ssh === 'string' ? ssh : ssh.as('alice')}`],
  ...[`--hold=${command}`, ...args],
];
const logins = () => lab.sshd.output.split('Accepted publickey').length;
const expectFree = (board: Board) =>
  expect.poll(async () => (await board.status()).holder).toBe(null);

beforeAll(async () => {
  await lab.write('/home/student/script', 'load kernel\n');
  await lab.write('/home/student/kernel', 'K');
  await installOldShell(lab);
});

test.each([
  ['our shell', () => ({})],
  ['the shell of 1.2.0', () => ({ shell: installRelease(3, lab.box).shell })],
  ['the sh shell', () => ({ shell: OLD_SHELL })],
])('runs inside a hold share one login and one console, with %s', async (_, options) => {
  const board = await lab.addBoard(CONFIG, options());
  const before = logins();
  const twice = `
    printf one >kernel; novaboot script --exiton='booted one' >&2 || exit
    printf two >kernel; novaboot script --ssh=${board.as('alice')} --exiton='booted two' >&2 || exit
    echo "$NOVABOOT_BOARD"; exit 42`;
  const { stdout, stderr, status } = await lab.run(holding(board, twice));
  expect([stdout, status], stderr).toEqual([`${board.as('alice')}\n`, 42]);
  expect([board.read('events'), logins() - before]).toEqual(['console\nreset\nreset\n', 1]);
  await board.expectNoProcessLeft();
});

test('nobody gets in between two runs, and a killed client frees the board', async () => {
  const board = await lab.addBoard(CONFIG);
  const command =
    'echo held; read _; novaboot script --exiton=booted; novaboot --off; echo done; read _';
  const hold = await lab.start(holding(board, command)).sees('held');
  const bob = await board.queue('bob');
  hold.type('\n');
  await hold.sees('done');
  expect([board.read('events'), bob.output.includes('Connected')]).toEqual([
    'console\nreset\noff\n',
    false,
  ]);
  hold.kill();
  await bob.sees('Connected');
  hold.stdin.end();
});

test('with a script, it boots first, and runs the command only if that succeeded', async () => {
  const board = await lab.addBoard(CONFIG);
  const run = (...args) => lab.run(holding(board, 'echo ran', 'script', ...args));
  expect(await run('--exiton=booted')).toMatchObject({ stdout: 'ran\n', status: 0 });
  expect(await run('--exiton=never', '--failon=booted')).toMatchObject({ stdout: '', status: 5 });
});

test('runs that overlap take turns, and another --ssh gets another board', async () => {
  const [board, other] = [await lab.addBoard(CONFIG), await lab.addBoard(CONFIG)];
  const command = `
    novaboot script --exiton=never >first & until grep -qs booted first; do sleep 0.05; done
    novaboot script --wait=0; echo "second: $?"
    novaboot script --ssh=${other.as('alice')} --exiton=booted; echo "other: $?"
    kill $!; novaboot script --exiton=booted; echo "third: $?"`;
  const { output } = await lab.run(holding(board, command));
  expect(output.match(/\w+: \d$/gm)).toEqual(['second: 3', 'other: 0', 'third: 0']);
  expect([board.read('events'), other.read('events')]).toEqual([
    'console\nreset\nreset\n',
    'console\nreset\n',
  ]);
});

test("the server's limits apply: after a kick, the runs inside say why they fail", async () => {
  const board = await lab.addBoard(CONFIG);
  const hold = await lab.start(holding(board, 'echo held; read _; novaboot script')).sees('held');
  await board.run('admin', 'kick');
  (await hold.sees('kicked by admin')).type('\n');
  expect(await hold.exited).toMatchObject({
    stderr: expect.stringMatching(/the hold has lost the board: .*kicked by admin\n/),
    status: 4,
  });
});

test("without a command it runs the user's shell, and Ctrl-C does not cost the board", async () => {
  const board = await lab.addBoard(CONFIG);
  // Without job control, the shell's Ctrl-C reaches our client and its ssh too.
  // It waits in a child, because a `read` would miss a Ctrl-C that comes just before it.
  const shell = `#!/bin/sh
    trap 'echo caught' INT; sh -c 'echo inside; exec sleep 999'; read _
    novaboot script --exiton=booted`;
  await lab.write('/home/student/plain-sh', shell);
  await lab.box.sh('chmod 755 /home/student/plain-sh');
  const env = { SHELL: '/home/student/plain-sh' };
  // The programs that enter the sandbox share the terminal, and must outlive its Ctrl-C.
  const client = ['env', '--default-signal=INT', 'novaboot', '--ssh', board.as('alice'), '--hold'];
  const inside = lab.box.enter(client, { user: 'student' });
  const user = await startOnTerminal(['env', '--ignore-signal=INT', ...inside], { env });
  (await user.sees('inside')).type('\x03');
  (await user.sees('caught')).type('\n');
  await user.sees('booted');
  expect(user.output).toContain('is yours until you leave this shell');
  await expectFree(board);
});

test('the held board takes the place of the default target, and keeps its options', async () => {
  const board = await lab.addBoard(CONFIG);
  const config = `[targets]\nrpi = --ssh=${board.as('alice')} --grub --prefix=/held/\n`;
  await lab.write('/home/student/named/.novaboot.ini', config);
  await lab.write('/home/student/named/kernel', 'K');
  const command = ['novaboot', '-t', 'rpi', '--hold=echo load kernel | novaboot --exiton=booted'];
  const { status, stderr } = await lab.run(command, { cwd: '/home/student/named' });
  expect(status, stderr).toBe(0);
  expect(board.uploaded('alice', 'menu.lst')).toContain('kernel /held/kernel');
});

test('the command starts only on a board whose console works', async () => {
  const [dead, good] = [await lab.addBoard("console_cmd='exit 1'"), await lab.addBoard(CONFIG)];
  const { stdout } = await lab.run(
    holding(`${dead.as('alice')},${good.as('alice')}`, 'echo $NOVABOOT_BOARD'),
  );
  expect(stdout).toBe(`${good.as('alice')}\n`);
});

test('a run inside learns whether the board has fetched its kernel', async () => {
  const board = await lab.addBoard(`${CONFIG}
reset_cmd='[ -e deaf ] || cat tftproot/kernel >/dev/null; touch deaf; echo booted >line'`);
  const command = `novaboot script --exiton=booted; echo "first: $?"
    novaboot script --exiton=booted; echo "second: $?"`;
  const { output } = await lab.run(holding(board, command));
  expect(output.match(/\w+: \d$/gm), output).toEqual(['first: 0', 'second: 4']);
});

describe('--forward', () => {
  test('carries any bytes both ways, for several connections, with a half-close', async () => {
    const board = await lab.addBoard(CONFIG);
    const command = `head -c 3000000 /dev/urandom >random
      socat -t 60 - TCP:127.0.0.1:7001 <random | cmp - random && echo same
      for word in one two; do echo $word | socat -t 60 - TCP:127.0.0.1:7002; done
      socat -u TCP:127.0.0.1:7003 -; ss -Htln 'sport = 7001' | awk '{ print $4 }'; read _`;
    const forwards = ['--forward=7001:echo', '--forward=7002:upper', '--forward=7003:broken'];
    const hold = await lab.start(holding(board, command, ...forwards)).sees(':7001\n');
    await hold.sees('--forward=7003:broken: connect_broken exited with status 9');
    expect(hold.stdout).toBe('same\nONE\nTWO\n127.0.0.1:7001\n');
  });

  test("is only for the client's own user", async () => {
    const board = await lab.addBoard(CONFIG);
    const hold = await lab
      .start(holding(board, 'echo up; read _', '--forward=7006:upper'))
      .sees('up\n');
    const call = (user: string, address: string) =>
      lab.box.run(['socat', '-t', '60', '-', address], { user, cwd: '/', input: 'word\n' });
    expect((await call('nobody', 'TCP:127.0.0.1:7006')).stdout).toBe('');
    await hold.sees('refused a connection that is not yours');
    for (const address of ['TCP:127.0.0.1:7006', 'TCP6:[::ffff:127.0.0.1]:7006']) {
      expect((await call('student', address)).stdout).toBe('WORD\n');
    }
  });

  test('names a failed stream before its caller sees the end, and so before the hold ends', async () => {
    const board = await lab.addBoard(CONFIG);
    const command = 'for _ in 1 2 3 4 5; do socat -u TCP:127.0.0.1:7005 -; echo ended >&2; done';
    const { stderr } = await lab.run(holding(board, command, '--forward=7005:broken'));
    expect(stderr.match(/connect_broken exited with status 9|^ended/gm)).toEqual(
      Array(5).fill(['connect_broken exited with status 9', 'ended']).flat(),
    );
  });

  test.each([
    ['--forward=7004:ssh', 2, /no stream named ssh; it has .*upper/],
    ['--forward=ssh', 2, /expected PORT:NAME/],
    ['--forward=22:echo', 1, /cannot listen on port 22/],
  ])('refuses %s', async (option, status, message) => {
    const result = await lab.run(holding(await lab.addBoard(CONFIG), 'true', option));
    expect(result).toMatchObject({ status, stderr: expect.stringMatching(message) });
  });
});
