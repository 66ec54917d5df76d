// Release 1's client on one end of a real sshd, and our shell on the other.
import { beforeAll, expect, test } from 'vitest';
import { type Board, useLab } from '../lab/lab.ts';
import { installRelease } from '../lab/releases.ts';

const lab = useLab();
/** A reset makes the board print the kernel that it finds. */
const CONFIG = `
console_cmd='rm -f line; mkfifo line; cat <>line'
reset_cmd='until [ -p line ]; do sleep 0.02; done; echo "booted $(cat tftproot/kernel) on $USER." >line'
on_cmd='echo on >>relay' off_cmd='echo off >>relay'
target_config=--grub2
`;
let client: string;

const start = (boards: Board[], ...args: string[]) =>
  lab.start([client, `--ssh=${boards.map((board) => board.as('alice'))}`, ...args], { input: '' });
const boot = (boards: Board[], ...args: string[]) =>
  start(boards, 'script', '--exiton-re=booted .*\\.', ...args);

beforeAll(async () => {
  client = installRelease(1, lab.box).client;
  await lab.write('/home/student/script', 'load kernel a=1\n');
  await lab.write('/home/student/kernel', 'mine');
});

test.each(['', 'uploads=private'])('waits its turn, uploads and boots (%s)', async (setting) => {
  const board = await lab.addBoard(CONFIG + setting);
  const bob = await board.hold('bob', ['-tt']);
  const alice = await boot([board]).sees(/bob[^]*queue/);
  expect(board.has('tftproot/kernel')).toBe(false);
  bob.kill();
  const { status, output } = await alice.exited;
  expect([status, output]).toEqual([0, expect.stringContaining('booted mine')]);
  await board.expectNoProcessLeft();
});

test('takes the free board of a pool, shows who holds the other, and switches power', async () => {
  const [busy, free] = [await lab.addBoard(CONFIG), await lab.addBoard(CONFIG)];
  await busy.hold('bob');
  expect(await boot([busy, free]).exited).toMatchObject({
    status: 0,
    stdout: expect.stringContaining(`booted mine on ${free.name}.`),
  });
  expect(free.read('tftproot/boot/grub/grub.cfg')).toContain(`/${free.name}/kernel a=1`);
  expect((await start([busy, free], '--status').exited).stdout).toMatch(/bob[^]*free/);
  expect((await start([free], '--off').exited).status).toBe(0);
  expect(free.read('relay')).toBe('on\noff\n');
});

test('keeps its statuses for a held, a closed and a broken board', async () => {
  const [held, closed] = [await lab.addBoard(CONFIG), await lab.addBoard(CONFIG)];
  const broken = await lab.addBoard(`${CONFIG} reset_cmd='echo no relay >&2; false'`);
  await Promise.all([held.hold('bob'), closed.run('admin', 'close new cable')]);
  const runs = [boot([held], '--wait=0'), boot([closed]), boot([broken])];
  expect(await Promise.all(runs.map((run) => run.exited))).toMatchObject([
    { status: 3 },
    { status: 3, stderr: expect.stringContaining('new cable') },
    { status: 4, stderr: expect.stringContaining('no relay') },
  ]);
});
