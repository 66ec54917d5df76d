import { setTimeout as sleep } from 'node:timers/promises';
import { test } from 'vitest';
import { useBenchLab } from './contenders.ts';
import { figure, median, milliseconds, report } from './measure.ts';
import { megabytes, percentOfCore, SETTLE_MS } from './usage.ts';

const lab = useBenchLab();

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
    await sleep(SETTLE_MS);
    const each = async (ofSshd?) => figure((await megabytes(board, ofSshd)) / users.length);
    report(
      `Memory (PSS)`,
      `holder ${figure(holderMegabytes)} MB; each of ${waiters} waiters ${await each()} MB, and its sshd ${await each(true)} MB`,
    );
    const share = await percentOfCore(board);
    report(
      `CPU while waiting`,
      `${figure(share)} % of a core for the holder and all ${waiters} together`,
    );
  }

  const times = [];
  while (times.length < 31) {
    users.shift().type('\n');
    times.push(await milliseconds(() => users[0].sees('READY')));
    users.push(await arrive());
    await sleep(300);
  }
  report(`Hand-over, ${waiters} waiting`, `${figure(median(times))} ms`);
  for (const user of users.toReversed()) user.kill();
});
