// What works on a board works on its lab.
import { expect, test } from 'vitest';
import { configWith, useThreeBoards } from './three-boards.ts';

const rig = useThreeBoards();

test('log and history find the turns on any board', async () => {
  const { lab, a, b } = rig;
  await a.run('alice', 'console', '\n');
  await b.run('alice', 'console', '\n');
  await a.run('alice', 'reset');
  expect((await lab.run('alice', 'log')).stdout).toBe('alice is on b\n');
  expect((await lab.run('admin', 'log alice')).stdout).toBe('alice is on b\n');
  expect((await lab.run('bob', 'log alice')).stderr).toContain('admins only');
  expect((await lab.run('bob', 'log')).stderr).toContain('there is no log of bob yet');

  const holds = async (board: string) =>
    JSON.parse((await lab.run('admin', `history --json ${board}`)).stdout)
      .filter(({ action }) => action === 'hold')
      .map((entry) => `${entry.board} ${entry.detail}`);
  expect(await holds('')).toEqual(['a console', 'b console', 'a reset']);
  expect(await holds('b')).toEqual(['b console']);
});

test('a command for a named board waits its turn there', async () => {
  const { lab, b } = rig;
  await b.write('.novaboot-shell', `${configWith('')} watch=all health_cmd='echo tried $USER'`);
  const holder = await b.hold('alice');
  const watcher = await lab.ssh('carol', 'watch b').sees('watching alice');
  const reset = await lab.queue('bob', 'reset b');
  const leaving = await lab.queue('admin', 'check --live b');
  leaving.kill();
  await expect.poll(async () => (await b.status()).queue.map(({ user }) => user)).toEqual(['bob']);
  holder.type('\n');
  expect(await reset.exited).toMatchObject({
    status: 0,
    stdout: expect.stringContaining('bob resets b'),
  });
  expect((await watcher.exited).status).toBe(0);

  await lab.run('admin', 'close b repairs');
  expect((await lab.run('admin', 'health b')).status).toBe(0);
  expect((await lab.run('bob', 'reset b')).stderr).toContain('closed: repairs');
  expect((await lab.run('carol', 'watch a')).stderr).toContain('admins only');
  expect((await lab.run('carol', 'health b')).stderr).toContain('admins only');
  expect((await lab.run('admin', 'health')).stderr).toContain('usage: health BOARD');
  expect((await lab.run('admin', 'watch z')).stderr).toContain('its boards are: a b c');
});

test("the lab's help has each of a board's commands", async () => {
  const namesOn = async (account: typeof rig.a) =>
    (await account.run('admin', 'help')).stdout.match(/(?<=^ {2})[a-z-]+/gm).sort();
  expect(await namesOn(rig.lab)).toEqual(expect.arrayContaining(await namesOn(rig.a)));
});
