// health_cmd, over a real sshd. test/units/faults.test.ts has its timer.
import { expect, test } from 'vitest';
import { mayCauseCheck } from '../../shell/health/allowance.ts';
import { type Board, useLab } from '../lab/lab.ts';

const lab = useLab();
const CONFIG = `
console_cmd=cat handover=keep
on_cmd='echo on >>relay' off_cmd='echo off >>relay'
reset_cmd='echo relay is stuck >&2; false'
health_cmd='echo "$NB_USER \${LC_NAME-}" >>checks; [ ! -e broken ] || { echo no prompt >&2; exit 4; }'
`;
const REASON = 'health check failed: health_cmd exited with status 4: no prompt';
const closure = async (board: Board) => (await board.status()).closed;

test("closes a broken board and opens it when mended, but leaves an admin's closure", async () => {
  const board = await lab.addBoard(CONFIG);
  expect((await board.run('alice', 'health')).stderr).toContain('admins only');
  await board.run('admin', 'off');
  await board.write('broken', '');
  expect(await board.run('admin', 'health')).toMatchObject({
    status: 1,
    stderr: `novaboot-shell: ${REASON}; the board is closed\n`,
  });
  expect(board.read('relay')).toBe('off\non\noff\n');
  expect(await board.run('alice', 'console')).toMatchObject({
    status: 75,
    stderr: expect.stringContaining(REASON),
  });
  await board.sh('rm broken');
  expect((await board.run('admin', 'health')).stdout).toBe(
    'The board is healthy, and open again.\n',
  );
  expect(await closure(board)).toBeNull();

  await board.run('admin', 'close new cable');
  await board.write('broken', '');
  expect((await board.run('admin', 'health')).status).toBe(1);
  await board.sh('rm broken');
  expect((await board.run('admin', 'health')).stdout).toContain('stays closed');
  expect(await closure(board)).toBe('new cable');
});

test("a fault queues one check behind those who wait, with none of the user's variables", async () => {
  const board = await lab.addBoard(CONFIG);
  await board.write('broken', '');
  const shared = await board.shareConnection('alice');
  const alice = await board.hold('alice', shared);
  const bob = await board.queue('bob');
  const reset = () => board.ssh('alice', 'reset', [...shared, '-o', 'SetEnv=LC_NAME=x']).exited;
  const queue = async () => (await board.status()).queue.map(({ user }) => user);
  await reset();
  await expect.poll(queue).toEqual(['bob', '(health)']);
  await reset();
  const carol = await board.queue('carol');
  expect(await queue()).toEqual(['bob', '(health)', 'carol']);
  alice.stdin.end();
  shared.master.kill();
  await bob.sees('Connected');
  expect(board.read('checks')).toBe('');
  bob.stdin.end();
  expect(await carol.exited).toMatchObject({ status: 75, stderr: expect.stringContaining(REASON) });
  expect(board.read('checks')).toBe('(health) \n');
  expect((await board.run('admin', 'log (health)')).stdout).toContain('no prompt');
});

test("false reports close nothing, and a user's third one starts no check", async () => {
  const board = await lab.addBoard(CONFIG);
  const checksAfterFaultOf = async (user) => {
    await board.run(user, 'reset');
    await board.expectNoProcessLeft();
    return board.read('checks').match(/\n/g).length;
  };
  const counts = [];
  for (const user of ['alice', 'alice', 'alice', 'bob'])
    counts.push(await checksAfterFaultOf(user));
  expect(counts).toEqual([1, 2, 2, 3]);
  expect(await closure(board)).toBeNull();
  const alarms = (held) => ['a', 'b'].map((user) => ({ user, time: '', held }));
  expect([89, 90].map((held) => mayCauseCheck('c', alarms(held)))).toEqual([true, false]);
});

test('a check that hangs fails, whatever the limits on users; a kicked one decides nothing', async () => {
  const board = await lab.addBoard(
    `console_cmd=cat health_cmd='echo up; sleep 999' max_session=0.1`,
  );
  const kicked = await board.ssh('admin', 'health').sees('up');
  const alice = await board.queue('alice');
  await board.run('admin', 'kick');
  expect((await kicked.exited).stderr).toContain('kicked by admin');
  (await alice.sees('Connected')).stdin.end();
  await board.sh('echo " cmd_timeout=1" >>.novaboot-shell');
  await board.run('admin', 'health');
  expect(await closure(board)).toContain('health_cmd still ran after 1 s (cmd_timeout)');
  await board.expectNoProcessLeft();
});

test.each(['shared', 'private'])(
  'no upload keeps a mended board closed, with uploads=%s',
  async (mode) => {
    const board = await lab.addBoard(`uploads=${mode}
    console_cmd='rm -f line; mkfifo line; cat <>line'
    reset_cmd='until [ -p line ]; do sleep 0.02; done; (cd tftproot; cat boot.scr; cat kernel || echo wrong) >line 2>/dev/null'
    health_cmd='run_novaboot ./good "--exiton=good kernel" --failon=wrong'`);
    await board.write('good', 'load kernel\n');
    await board.write('kernel', 'good kernel\n');
    await lab.write(`/home/student/${mode}/kernel/in/the-way`, '');
    await lab.write(`/home/student/${mode}/boot.scr`, 'wrong\n');
    const upload = await lab.run(['rsync', '-r', `${mode}/`, `${board.as('alice')}:`]);
    expect(upload.status, upload.stderr).toBe(0);
    await board.sh('mv good away');
    expect((await board.run('admin', 'health')).stderr).toContain('the board is closed');
    await board.sh('mv away good');
    const check = await board.run('admin', 'health');
    expect(check.status, check.output).toBe(0);
    await board.hold('alice');
    await expect.poll(() => board.read('tftproot/boot.scr')).toBe('wrong\n');
  },
);
