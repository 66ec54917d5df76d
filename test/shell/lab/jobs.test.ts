// One job with several boards: a `session` for each, as the client opens them.
import { expect, test } from 'vitest';
import { jobFlag } from '../../../shell/protocol.ts';
import type { Board } from '../../lab/lab.ts';
import type { Program } from '../../lab/program.ts';
import { boardOf, leave, useThreeBoards } from './three-boards.ts';

const rig = useThreeBoards();
let jobs = 0;

function startJob(user: string, wishes: string[], account: Board = rig.lab) {
  const id = `the-job-${++jobs}`;
  return wishes.map((flags, index) =>
    account.ssh(user, `session --open ${jobFlag({ id, index, size: wishes.length })} ${flags}`),
  );
}

const boardsOf = (job: Program[]) => Promise.all(job.map(boardOf));
const queued = (job: Program[]) =>
  Promise.all(job.map((one) => one.sees('"place"'))).then(() => job);
const end = (job: Program[]) => Promise.all(job.map((one) => (one.stdin.end(), one.exited)));

test('a board that suits two members goes to the one that has no other', async () => {
  expect(await boardsOf(startJob('alice', ['--tag=rpi4', '', '--tag=camera']))).toEqual([
    'b',
    'c',
    'a',
  ]);
});

test('what the lab can never give fails at once, for every member', async () => {
  const expectAll = async (wishes: string[], status: number, cause: string) => {
    for (const member of startJob('alice', wishes)) {
      expect(await member.exited).toMatchObject({ status, stderr: expect.stringContaining(cause) });
    }
  };
  await rig.a.hold('bob');
  await expectAll(
    ['--tag=camera', '--tag=camera'],
    64,
    'cannot give 2 different boards (camera and camera)',
  );
  await expectAll(['', '--tag=x86'], 64, 'no board has the tag x86');
  await rig.lab.run('admin', 'close b burnt');
  await expectAll(['--tag=rpi4', '--tag=rpi4'], 75, 'b is closed: burnt');
  expect((await rig.lab.run('alice', 'session --job=x')).status).toBe(64);
});

test('a job keeps only the free boards that it can use, and gives them up if a member goes', async () => {
  const { lab, a } = rig;
  const onA = await a.hold('admin');
  const job = await queued(startJob('alice', ['--tag=camera', '']));
  const bob = lab.ssh('bob', 'console');
  const other = await boardOf(bob);
  const carol = await lab.queue('carol');
  expect(job.map(({ stdout }) => stdout).join()).not.toContain('"turn"');
  await leave(onA);
  expect(await boardsOf(job)).toEqual(['a', other === 'b' ? 'c' : 'b']);

  const next = await queued(startJob('bob', ['--tag=rpi4', '--tag=rpi4']));
  carol.kill();
  await end([job[0]]);
  const waiter = await a.queue('carol');
  next[0].kill();
  expect(await next[1].exited).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('another of its sessions'),
  });
  await waiter.sees('carol is on a');
});

test("a kept board that an admin's flock has taken is waited for again", async () => {
  const { a, b, server } = rig;
  const onA = await a.hold('admin');
  const job = await queued(startJob('alice', ['--tag=rpi4', '--tag=rpi4']));
  const flock = await server
    .start(['flock', b.home, 'sh', '-c', 'echo held; read x'], { user: 'b' })
    .sees('held');
  await leave(onA);
  await job[0].sees(/"place"[^]*"place"/);
  expect(job.map(({ stdout }) => stdout).join()).not.toContain('"turn"');
  flock.type('\n');
  expect((await boardsOf(job)).sort()).toEqual(['a', 'b']);
});

test('a job that takes named boards one by one passes a job that waits for its first', async () => {
  const { a, b } = rig;
  const member = (board: Board, index: number) =>
    board.ssh('bob', `session --open ${jobFlag({ id: 'named-boards', index, size: 2 })}`);
  const first = await member(a, 0).sees('is on a');
  const job = await queued(startJob('alice', ['--tag=rpi4', '--tag=rpi4']));
  await end([first, await member(b, 1).sees('is on b')]);
  expect((await boardsOf(job)).sort()).toEqual(['a', 'b']);
});

test.each(['queue=fifo', 'queue=fair max_boards=2'])(
  'jobs and single users who all come at once are all served: %s',
  async (settings) => {
    await rig.lab.write('.novaboot-shell', settings);
    const useJob = async (user: string, wishes: string[]) => {
      const job = startJob(user, wishes);
      expect(new Set(await boardsOf(job)).size).toBe(wishes.length);
      await end(job);
    };
    const useOne = async (user: string, account: Board) =>
      leave(await account.ssh(user, 'console').sees(' is on '));
    await Promise.all(
      ['alice', 'bob', 'carol'].flatMap((user) => [
        useJob(user, ['--tag=rpi4', '--tag=rpi4']),
        useJob(user, ['', '--tag=camera']),
        useOne(user, rig.lab),
        useOne(user, rig.b),
      ]),
    );
  },
);
