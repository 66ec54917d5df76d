import { expect, test } from 'vitest';
import { faultyBoard } from '../../lab/faulty-board.ts';
import { readReport } from '../../lab/junit.ts';
import { built, start } from '../../lab/program.ts';

function begin({ words, folder }, ...args: string[]) {
  const command = [process.execPath, built('novaboot'), ...words, ...args, '--junit=report.xml'];
  return start(command, { cwd: folder, input: '' });
}

function resultsOf(board) {
  const { verdicts } = readReport(board.read('report.xml'));
  return verdicts.join('\n').match(/(?<=: )(own|stray|last|early): \w+$/gm);
}

test('the last text of a command that a panic cuts short is shown, but passes no test', async () => {
  const board = await faultyBoard();
  const client = begin(board, '--run=echo 1..3; echo ok 1 own; sleep 600', '--no-strict');
  // Only confirmed text reaches stdout while the command runs.
  await expect.poll(() => client.stdout, { timeout: 100_000 }).toBe('1..3\nok 1 own\n');
  board.print('\nok 2 stray\nnot ok 3 last\n');
  board.panic();

  const { status, stdout, stderr } = await client.exited;
  expect(status, stderr).toBe(5);
  expect(stdout).toContain('ok 2 stray\nnot ok 3 last\n');
  expect(resultsOf(board)).toEqual(['own: passed', 'stray: skipped', 'last: failure']);
});

test('nor does the text of a command that restarts the board, though that run is good', async () => {
  const board = await faultyBoard();
  const client = begin(board, '--reboot=echo ok 1 early; sleep 600');
  await client.sees('ok 1 early\n');
  board.orders.restart();
  const { status, stderr } = await client.exited;
  expect([status, resultsOf(board)], stderr).toEqual([0, ['early: skipped']]);
});
