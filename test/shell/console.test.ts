import { expect, test } from 'vitest';
import { useLab } from '../lab/lab.ts';

const lab = useLab();
const ALL_BYTES = Buffer.from(Array.from({ length: 256 }, (_, byte) => byte));
const ECHO = `console_cmd='[ ! -t 0 ] || stty raw -echo -iexten; echo READY; head -c 256 | tee received'`;

test.each([
  ['ssh without a terminal', (board) => lab.start(['ssh', '-T', board, 'console'])],
  [
    'ssh on a terminal',
    (board) => lab.startOnTerminal(['ssh', '-t', '-q', '-e', 'none', board, 'console']),
  ],
  [
    'novaboot',
    (board) => lab.start(['novaboot', '/dev/null', '--ssh', board, '--no-reset', '--no-final-eol']),
  ],
  [
    'novaboot --interactive',
    async (board) => {
      const args = ['/dev/null', '--ssh', board, '--no-reset', '--no-final-eol', '-i'];
      const client = await lab.startOnTerminal(['novaboot', ...args]);
      return client.sees('to leave');
    },
  ],
])('all 256 byte values cross the console both ways, with %s', async (_, connect) => {
  const board = await lab.addBoard(ECHO);
  const user = await (await connect(board.as('alice'))).sees('READY');
  user.type(ALL_BYTES);
  await user.exited;
  expect(board.read('received', 'latin1')).toBe(ALL_BYTES.toString('latin1'));
  expect(user.stdout.slice(-256)).toBe(ALL_BYTES.toString('latin1'));
});

test.each(['-T', '-tt'])(
  'a console that prints 200 kB and exits at once loses nothing (ssh %s)',
  async (flag) => {
    const board = await lab.addBoard(`console_cmd='head -c 200000 /dev/zero'`);
    for (let round = 0; round < 4; round++) {
      const { stdout, status } = await board.ssh('alice', 'console', [flag]).exited;
      expect([stdout.split('\0').length - 1, status]).toEqual([200_000, 0]);
    }
  },
);

test("the console has the caller's terminal modes and follows its size", async () => {
  const board = await lab.addBoard(
    `console_cmd='stty -a; trap "stty size" WINCH; echo up; while :; do sleep 0.05; done'`,
  );
  const ssh = 'stty erase ^H rows 31 columns 99; exec ssh -t "$0" console';
  const user = await lab.startOnTerminal(['sh', '-c', ssh, board.as('alice')]);
  await user.sees('up\r\n');
  expect(user.stdout).toMatch(/rows 31; columns 99;.*erase = \^H/s);
  user.resize({ columns: 120, rows: 40 });
  await user.sees('40 120');
});

test('memory stays flat while a console prints 1 GB to a waiting --exiton-re and a stalled spectator', async () => {
  const board = await lab.addBoard(`
    line=$(printf '%0200d' 0)
    console_cmd='stty raw; echo READY; read x <gate; yes $line | head -c 1000000000; touch printed; read x <gate; echo; echo DONE 42; cat'`);
  await board.sh('mkfifo gate');
  const run = 'exec novaboot /dev/null --ssh "$0" --no-reset --exiton-re "^DONE \\d+" >/dev/null';
  const client = lab.start(['sh', '-c', run, board.as('alice')]);
  await expect.poll(async () => (await board.run('admin', 'log alice')).stdout).toContain('READY');
  const spectator = await board.ssh('admin', 'watch').sees('READY');
  spectator.streams.stdout.pause();
  await board.sh('echo >gate');
  await expect.poll(() => board.has('printed'), { timeout: 400_000 }).toBe(true);

  const peaks = await lab.box.sh(
    'for pid in $(pgrep -x node); do grep VmHWM /proc/$pid/status; done',
  );
  const kilobytes = peaks.match(/\d+/g).map(Number);
  expect(kilobytes).toHaveLength(3);
  // The client's peak is 120 to 180 MB, depending on when its garbage is collected.
  expect(Math.max(...kilobytes)).toBeLessThan(300_000);
  await board.sh('echo >gate');
  expect((await client.exited).status).toBe(0);
}, 420_000);

test('a holder whose console is already ending is not told of a new waiter', async () => {
  const board = await lab.addBoard(
    `console_cmd='trap "touch ending" TERM; echo up; while :; do sleep 0.05; done'
    reset_cmd=true handover=keep`,
  );
  const alice = await board.ssh('alice', 'console', ['-tt']).sees('up');
  await board.signalShellOf('alice', 'TERM');
  await expect.poll(() => board.has('ending')).toBe(true);
  expect((await board.run('bob', 'reset')).status).toBe(0);
  expect((await alice.exited).output).not.toContain('is waiting');
});

test('a login password that the board echoes is in no log, and reaches no spectator', async () => {
  const board = await lab.addBoard(`
    getty() {
      stty sane; name=
      until [ "$name" = root ]; do printf '\\nboard login: '; read -r name; done
      printf 'Password: '; read -r password
      [ "$password" = Xyzzy-plugh ] && PS1='# ' exec sh -i
    }
    console_cmd=getty`);
  const run = `until [ -e go ]; do sleep 0.05; done; novaboot --login=root --run='echo in-$((6 * 7))'
    novaboot --run='printf "later: Xyz%s\\n" zy-plugh'`;
  const alice = lab.start(['novaboot', `--ssh=${board.as('alice')}`, `--hold=echo held; ${run}`], {
    env: { NOVABOOT_PASSWORD: 'Xyzzy-plugh' },
  });
  await alice.sees('held');
  const spectator = await board.ssh('admin', 'watch').sees('watching alice');
  await lab.write('/home/student/go', '');
  expect(await alice.exited).toMatchObject({ status: 0, stdout: expect.stringContaining('in-42') });
  for (const { stdout } of [await spectator.exited, await board.run('admin', 'log alice')]) {
    expect(stdout).toContain('Password: [hidden]');
    expect(stdout).toContain('later: [hidden]');
    expect(stdout).not.toContain('yzzy');
  }
  for (const command of ['watch', 'log alice'])
    expect((await board.run('bob', command)).stderr).toContain('Command not allowed');
});
