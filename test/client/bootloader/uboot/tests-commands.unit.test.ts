// The commands that a test gives U-Boot through the library, on simulated boards.
import { expect, test } from 'vitest';
import type { Board } from '../../../../client/board/board.ts';
import { simulate } from '../../../lab/uboot/simulate.ts';

const running = (command: string | string[]) => ({
  drive: (board: Board) => board.runInBootloader(command),
});

test.each([
  ['a command', (board: Board) => board.runInBootloader('printenv foo')],
  ['a boot', (board: Board) => board.boot()],
])("%s right after a reset does not take that reset's banner for its own", async (_, next) => {
  const startup = '{0.2s}{nokey}\nU-Boot 2025.01\n{2s}';
  const drive = async (board: Board) => {
    await board.runInBootloader('setenv foo 1');
    await board.reset();
    await next(board);
  };
  const result = await simulate({ startup, resetDelay: 0.5, resetLinger: 0.5 }, { drive });
  expect(result).toMatchObject({ status: 0, stderr: '' });
});

test.each([
  ['old', 'xy\n', String.raw`say 'it'\''s' 'a\\b' '$x' 'a  b;' ''`],
  ['modern', 'x\\y\n', String.raw`say 'it'\''s' 'a\b' '$x' 'a  b;' ''`],
])('words are quoted for the %s parser', async (_, echo, line) => {
  const words = ['say', "it's", 'a\\b', '$x', 'a  b;', ''];
  const { commands } = await simulate({ answers: { echo } }, running(words));
  expect(commands.at(-1)).toBe(line);
});

test.each([
  ['> {hang}', 'U-Boot did not run "x"; it waits for a closing quote'],
  ['data abort\nResetting CPU ...\n{restart}', 'U-Boot crashed during "x"'],
])("a command that is answered with %j is its user's failure", async (x, words) => {
  for (const [scenario, status] of [
    [running('x'), 5],
    [{ script: 'uboot x' }, 5],
    [{ args: ['--uboot-init=x'] }, 4],
  ] as const) {
    const result = await simulate({ answers: { x }, chunkBytes: 1 }, scenario as never);
    expect(result).toMatchObject({ status, stderr: expect.stringContaining(words) });
    expect(result.seconds).toBeLessThan(5);
  }
});

test('the command after a crash works', async () => {
  const drive = async (board: Board) => {
    await expect(board.runInBootloader('x')).rejects.toMatchObject({ status: 5 });
    await board.runInBootloader('true');
  };
  const answers = { x: 'Resetting CPU ...\n{restart}' };
  expect(await simulate({ answers }, { drive })).toMatchObject({ status: 0, stderr: '' });
});

test("a command's own question is no wait for a quote", async () => {
  const result = await simulate({ answers: { x: 'Menu\n> {2s}\n' } }, running('x'));
  expect(result.status).toBe(0);
});
