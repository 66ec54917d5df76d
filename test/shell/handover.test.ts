// handover=reset: nobody sees, or types into, the system that another user has left.
import { beforeAll, expect, test } from 'vitest';
import { LabAccount } from '../lab/lab-account.ts';
import { type Board, useLab } from '../lab/lab.ts';
import { addUbootBoard, installLinux } from '../lab/uboot-board.ts';

const server = useLab({ hasOurSshdSettings: true });

/**
 * A simulated board. Its system is that of whoever reset it last, and names that user in each
 * answer. With the file `prints`, it also does so ten times a second. The reset takes effect
 * half-way through reset_cmd, and the new system's first line comes at once.
 */
const CONFIG = `
[ -p line ] || mkfifo line
serial_line() {
  [ ! -t 0 ] || stty raw -echo
  exec 5<>line
  echo "left in a buffer by system-$(cat system)"; echo 'Terminal ready'
  cat <&5 &
  while sleep 0.1; do [ ! -e prints ] || echo "log of system-$(cat system)"; done &
  while read -r typed; do echo "system-$(cat system) got $typed" >>typed; tail -n 1 typed; done
}
boot() {
  echo "$NB_USER" >new; mv new system; echo "$NB_USER" >>resets
  echo "booted $(cat tftproot/kernel 2>/dev/null)." 1<>line
}
console_cmd=serial_line
reset_cmd='sleep 0.3; boot; sleep 0.3'
connect_debug='echo "debugging system-$(cat system)"'
break_cmd='echo "break for system-$(cat system)"'
handover=
`;
/** With these, a board prints during the hidden reset or after it, however slow any process is. */
const AWAITING = `
in_queue() { ls .local/state/novaboot/queue | grep -q -e "$1"; }
await_drop() { while in_queue -resetting- && ! in_queue unseen-output; do sleep 0.05; done; }
await_end() { until in_queue -own-; do sleep 0.05; done; sleep 0.3; }
`;
const BOOT = ['script', '--exiton=booted mine.'];

beforeAll(async () => {
  await server.write('/home/student/script', 'load kernel\n');
  await server.write('/home/student/kernel', 'mine');
});

async function leftByAlice(moreConfig = '', host: typeof server | LabAccount = server) {
  const board = await host.addBoard(CONFIG + moreConfig);
  await board.sh('echo nobody >system');
  expect(await board.run('alice', 'reset')).toMatchObject({ status: 0 });
  return board;
}

const resets = (board: Board) => board.read('resets').trim().split('\n');
const novaboot = (account: Board, user: string, args: string[]) =>
  server.start(['novaboot', `--ssh=${account.as(user)}`, ...args]);

test.each(['board', 'lab'])(
  'ssh gets a %s only after a reset, but its last user at once',
  async (kind) => {
    const lab = kind === 'lab' ? await LabAccount.create(server) : undefined;
    const board = await leftByAlice('', lab);
    const account = lab ?? board;
    await board.sh('touch prints');
    const alice = await (await account.hold('alice')).sees('log of system-alice');

    const connection = await account.shareConnection('bob');
    const bob = await account.queue('bob', 'console', ['-tt', ...connection]);
    alice.stdin.end();
    await bob.sees('Connected');
    bob.type('history\n');
    const beside = ['connect debug', 'break'].map((command) =>
      account.ssh('bob', command, connection),
    );
    await bob.sees('system-bob got history');
    await bob.sees('log of system-bob');
    expect(bob.output).toContain('another user may have had the board');
    expect(bob.output).not.toContain('system-alice');
    for (const command of beside) expect((await command.exited).stdout).toMatch(/ system-bob\n$/);
    expect(board.read('typed')).toBe('system-bob got history\n');

    connection.master.kill();
    await (await account.hold('bob')).sees('log of system-bob');
    expect((await board.run('bob', 'log')).stdout).not.toContain('system-alice');
    expect(resets(board)).toEqual(['alice', 'bob']);
  },
);

/** What the Perl client sends. */
async function bootAsPerl(board: Board, user: string) {
  expect((await board.run(user, 'get-config')).status).toBe(0);
  const connection = await board.shareConnection(user);
  const console = await (await board.hold(user, ['-tt', ...connection])).sees('Terminal ready');
  const ssh = `ssh ${connection.join(' ')}`;
  const upload = await server.run(['rsync', '-R', '-e', ssh, 'kernel', `${board.as(user)}:`]);
  expect(upload.status).toBe(0);
  expect((await board.ssh(user, 'reset', connection).exited).status).toBe(0);
  await console.sees('booted mine');
  console.type('hello\n');
  await console.sees(`system-${user} got hello`);
  connection.master.kill();
  return console.output;
}

test.each([
  ['silent until reset_cmd ends', `reset_cmd='(await_end; boot) >/dev/null 2>&1 &'`, 1],
  ['that starts during reset_cmd', `reset_cmd='boot; await_drop'`, 2],
  [
    'whose old system has a last word',
    `reset_cmd='echo "word of system-$(cat system)" 1<>line; boot; await_drop'`,
    2,
  ],
])(
  'a boot of a board %s shows all of the new system, and nothing else',
  async (_, reset, count) => {
    const lab = await LabAccount.create(server);
    const board = await leftByAlice('', lab);
    await board.write(
      '.novaboot-shell',
      `${CONFIG} ${AWAITING} ${reset} target_config='--remote-expect=Terminal ready'
    console_cmd='sleep 0.5; serial_line' # as on a busy server`,
    );
    const bob = await novaboot(board, 'bob', BOOT).exited;
    expect(bob).toMatchObject({ status: 0, output: expect.not.stringContaining('system-alice') });
    await expect.poll(() => resets(board)).toHaveLength(1 + count);
    expect(await bootAsPerl(board, 'carol')).not.toContain('system-bob');
    const alice = await novaboot(lab, 'alice', BOOT).exited;
    expect(alice).toMatchObject({ status: 0, output: expect.not.stringContaining('system-carol') });
    const each = ['bob', 'carol', 'alice'].flatMap((user) => Array(count).fill(user));
    await expect.poll(() => resets(board)).toEqual(['alice', ...each]);
  },
);

test('a board whose console comes with its power shows each client its boot', async () => {
  const board = await server.addBoard(`${CONFIG} ${AWAITING} reset_cmd='boot; await_drop'
    on_cmd='[ -e system ] || boot' off_cmd='rm -f system'
    console_cmd='[ -e system ] && serial_line' target_config='--remote-expect=Terminal ready'`);
  await board.run('alice', 'off');
  expect((await novaboot(board, 'bob', BOOT).exited).status).toBe(0);
  await board.run('bob', 'off');
  expect(await bootAsPerl(board, 'carol')).not.toContain('system-bob');
});

test('--no-interaction leaves its system and files, and --hold with --forward gets neither', async () => {
  // A kernel that the board has fetched would rightly go at once.
  const board = await leftByAlice(`uploads=private reset_cmd='echo "$NB_USER" >system'`);
  expect((await novaboot(board, 'bob', ['script', '--no-interaction']).exited).status).toBe(0);
  expect([board.read('tftproot/kernel'), board.read('system')]).toEqual(['mine', 'bob\n']);
  const hold = ['--forward=4444:debug', '--hold=socat -u TCP:127.0.0.1:4444 -'];
  const { status, output } = await novaboot(board, 'carol', hold).exited;
  expect([status, output.match(/system-\w+/g)]).toEqual([0, ['system-carol']]);
  expect(board.has('tftproot/kernel')).toBe(false);
});

test('a board with no history is reset for its first user, but not for the account itself', async () => {
  const board = await server.addBoard(CONFIG);
  await board.sh('echo stranger >system');
  const { stdout } = await board.run('alice', 'console', 'hi\n');
  expect(stdout).toMatch(/Terminal ready\n(.*\n)*system-alice got hi/);
  expect(stdout).not.toContain('stranger');

  const untouched = await server.addBoard(CONFIG);
  const twice =
    'cd; echo stranger >system; for n in 1 2; do echo $n | novaboot-shell console; done';
  expect(await untouched.sh(twice)).toMatch(/stranger got 1[^]*stranger got 2/);
});

test('a console_cmd that starts anew has the modes of the terminal', async () => {
  const board = await leftByAlice("console_cmd='stty -a'");
  const { stdout } = await board.ssh('bob', 'console', ['-tt']).exited;
  expect(stdout).toMatch(/ icanon .* echo /);
});

test('a board that nothing can reset is for its last user, and others need not wait to hear it', async () => {
  const board = await server.addBoard('console_cmd=cat handover=keep');
  for (const user of ['bob', 'alice']) expect((await board.run(user, 'console')).status).toBe(0);
  await board.write('.novaboot-shell', 'console_cmd=cat handover=');
  await board.hold('alice');
  for (const run of [board.run('bob', 'console'), novaboot(board, 'bob', BOOT).exited]) {
    const { status, stderr } = await run;
    expect([status > 0, stderr]).toEqual([true, expect.stringContaining('or handover=keep')]);
  }
});

test('a default_cmd runs after the reset', async () => {
  const board = await leftByAlice("default_cmd='cat system'");
  expect((await board.run('bob', '')).stdout).toBe('novaboot-shell: Connected\nbob\n');
});

test('a reset may switch on a board that was off, so the next user gets another', async () => {
  const board = await leftByAlice('on_cmd=true off_cmd=true');
  await board.run('alice', 'off');
  await board.run('alice', 'reset');
  const bob = await board.hold('bob');
  bob.type('hello\n');
  await bob.sees('system-bob got hello');
  expect(bob.stdout).not.toContain('system-alice');
});

test('without reset_cmd the board is power-cycled, even if it was off', async () => {
  const board = await leftByAlice(
    "off_cmd='echo off >>resets; rm system' on_cmd='[ -e system ] || boot'",
  );
  await board.sh('echo reset_cmd= | sed "s/^/\\n/" >>.novaboot-shell');
  expect((await board.run('bob', 'console', 'hi\n')).output).not.toContain('system-alice');
  await board.run('bob', 'off');
  expect((await board.run('carol', 'console', 'hi\n')).stdout).toContain('system-carol got hi');
  expect(resets(board)).toEqual(['alice', 'off', 'bob', 'off', 'carol', 'off', 'carol']);
});

const BROKEN_CONSOLE = "console_cmd='echo no such port >&2; cat system; exit 1'";
test.each([
  ["reset_cmd='exit 9'", '-T', "cannot clear the last user's system: reset_cmd"],
  [BROKEN_CONSOLE, '-T', 'no such port'],
  [BROKEN_CONSOLE, '-tt', 'no such port'],
])('with %s, ssh %s gets the cause, and nothing else', async (setting, flag, cause) => {
  const board = await leftByAlice();
  await board.write('.novaboot-shell', CONFIG + setting);
  const { status, output } = await board.ssh('bob', 'console', [flag], { input: 'hi\n' }).exited;
  expect([status, output]).toEqual([1, expect.stringContaining(cause)]);
  expect([output.includes('alice'), board.has('typed')]).toEqual([false, false]);
  // On pipes the reset is due after half a second, which may be before console_cmd has failed.
  if (flag === '-tt') expect(resets(board)).toEqual(['alice']);
});

test('with keep, the next user gets the system as it is, and it is nobody’s afterwards', async () => {
  const board = await leftByAlice();
  await board.write('.novaboot-shell', `${CONFIG} handover=keep`);
  expect((await board.run('bob', 'console', 'hi\n')).stdout).toContain('system-alice got hi');
  await board.write('.novaboot-shell', `${CONFIG} default_cmd=true`);
  await board.run('alice', '');
  expect(resets(board)).toEqual(['alice', 'alice']);
});

test('real U-Boot boots for each user, from a printing Linux, under a reset_cmd that outlasts its countdown', async () => {
  const cwd = await installLinux(server, 'armhf');
  const config = `handover=reset\nreset_cmd='press_reset; echo "$NB_USER" >>resets; sleep 4'\n`;
  const board = await addUbootBoard(server, 'armhf', config);
  const script = 'load vmlinuz console=ttyAMA0 quiet\nload initrd.gz\n';
  await server.write(`${cwd}/linux`, script);
  await board.write('default_boot-bob', `BUILDDIR=${cwd}\n${script}`);

  const bob = await server.startOnTerminal(['ssh', '-t', board.as('bob')]);
  await bob.sees(/ is up.* # /s);
  bob.type('while :; do echo secret-$((6 * 7)); cat /proc/cpuinfo >/dev/null; done\r');
  await bob.sees('secret-42');
  bob.type(' ~~.');
  expect((await bob.exited).status).toBe(0);
  expect(bob.stdout.match(/Connected/g)).toHaveLength(1);

  const args = [`--ssh=${board.as('carol')}`, '--exiton= is up', 'linux'];
  const { status, output } = await server.run(['novaboot', ...args], { cwd });
  expect({ status, output }).toEqual({ status: 0, output: expect.not.stringContaining('secret') });
  expect(resets(board)).toEqual(['bob', 'bob', 'carol', 'carol']);
}, 300_000);

test('a console whose shell lags behind the reset still drops the old system', async () => {
  const board = await leftByAlice();
  const holder = `$(pgrep -o -u "$USER" -f "novaboot-shel[l] -c user $NB_USER")`;
  await board.write(
    '.novaboot-shell',
    `${CONFIG} target_config='--remote-expect=Terminal ready'
    console_cmd='tty >pty; serial_line'
    reset_cmd='kill -STOP ${holder}; echo "word of system-$(cat system)" >$(cat pty); boot
      (sleep 1; kill -CONT ${holder}) >/dev/null 2>&1 &'`,
  );
  expect(await bootAsPerl(board, 'bob')).not.toContain('system-alice');
});
