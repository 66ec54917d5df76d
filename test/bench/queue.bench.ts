import { setTimeout as sleep } from 'node:timers/promises';
import { test } from 'vitest';
import type { Board } from '../lab/lab.ts';
import { addBoards, useBenchLab } from './contenders.ts';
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

async function measureQueue(name: string, board: Board, waiters: number) {
  const arrive = () =>
    board
      .ssh('alice', 'console', ['-tt', '-o', 'KexAlgorithms=curve25519-sha256'])
      .sees(/occupied|READY/);
  const users = [await arrive()];
  const holderMegabytes = await megabytes(board);
  while (users.length <= waiters) users.push(await arrive());
  await sleep(IDLE_SECONDS * 1000 * Number(waiters > 5));

  if (waiters > 5) {
    const each = async (ofSshd?) => figure((await megabytes(board, ofSshd)) / users.length);
    report(
      `Memory (PSS), ${name}`,
      `holder ${figure(holderMegabytes)} MB; each of ${waiters} waiters ${await each()} MB, and its sshd ${await each(true)} MB`,
    );
    const before = await cpuMilliseconds(board);
    await sleep(IDLE_SECONDS * 1000);
    const share = ((await cpuMilliseconds(board)) - before) / (IDLE_SECONDS * 10);
    report(
      `CPU while waiting, ${name}`,
      `${figure(share)} % of a core for the holder and all ${waiters} together`,
    );
  }

  const times = [];
  while (times.length < 15) {
    const holder = users.splice(
      users.findIndex((user) => user.stdout.includes('READY')),
      1,
    )[0];
    const served = Promise.any(users.slice(0, 6).map((user) => user.sees('READY')));
    holder.type('\n');
    times.push(await milliseconds(() => served));
    users.push(await arrive());
    await sleep(300);
  }
  report(`Hand-over, ${waiters} waiting, ${name}`, `${figure(median(times))} ms`);
  for (const user of users.toReversed()) user.kill();
}

const CONFIG = "console_cmd='echo READY; read x'";

test('short queue', async () => {
  const { novaboot, Perl } = await addBoards(lab, CONFIG);
  await measureQueue('novaboot', novaboot, 5);
  if (Perl) await measureQueue('Perl', Perl, 5);
});

test('long queue', async () => measureQueue('novaboot', await lab.addBoard(CONFIG), 200));
