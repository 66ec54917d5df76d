import { setTimeout as sleep } from 'node:timers/promises';
import { test } from 'vitest';
import type { Board } from '../lab/lab.ts';
import { useBenchLab } from './contenders.ts';
import { figure, median, milliseconds, report } from './measure.ts';

const lab = useBenchLab();
const IDLE_SECONDS = 10;

/** Sums a figure from /proc over the account's processes: those of sshd, or all the others. */
async function total(board: Board, file: string, pattern: RegExp, ofSshd = false) {
  const pids = `ps -u "$1" -o pid=,comm= | awk '$2 ${ofSshd ? '==' : '!='} "sshd" { print $1 }'`;
  const text = await lab.box.sh(`for pid in $(${pids}); do cat /proc/$pid/${file} || true; done`, [
    board.name,
  ]);
  return [...text.matchAll(pattern)].reduce((sum, [, value]) => sum + Number(value), 0);
}

const megabytes = async (board, ofSshd?) =>
  (await total(board, 'smaps_rollup', /^Pss: +(\d+)/gm, ofSshd)) / 1000;
const cpuMilliseconds = async (board) =>
  (await total(board, 'task/*/schedstat', /^(\d+) /gm)) / 1e6;

test.each([5, 200])('queue of %i', async (waiters) => {
  const board = await lab.addBoard("console_cmd='echo READY; read x'");
  const arrive = () =>
    board
      .ssh('alice', 'console', ['-tt', '-o', 'KexAlgorithms=curve25519-sha256'])
      .sees(/occupied|READY/);
  const users = [await arrive()];
  const holderMegabytes = await megabytes(board);
  while (users.length <= waiters) users.push(await arrive());

  if (waiters > 5) {
    await sleep(IDLE_SECONDS * 1000);
    const each = async (ofSshd?) => figure((await megabytes(board, ofSshd)) / users.length);
    report(
      `Memory (PSS)`,
      `holder ${figure(holderMegabytes)} MB; each of ${waiters} waiters ${await each()} MB, and its sshd ${await each(true)} MB`,
    );
    const before = await cpuMilliseconds(board);
    await sleep(IDLE_SECONDS * 1000);
    const share = ((await cpuMilliseconds(board)) - before) / (IDLE_SECONDS * 10);
    report(
      `CPU while waiting`,
      `${figure(share)} % of a core for the holder and all ${waiters} together`,
    );
  }

  const times = [];
  while (times.length < 15) {
    users.shift().type('\n');
    times.push(await milliseconds(() => users[0].sees('READY')));
    users.push(await arrive());
    await sleep(300);
  }
  report(`Hand-over, ${waiters} waiting`, `${figure(median(times))} ms`);
  for (const user of users.toReversed()) user.kill();
});
