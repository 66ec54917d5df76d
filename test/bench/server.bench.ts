// The server's side of a boot and of a busy console, for sizing a lab.
import { setTimeout as sleep } from 'node:timers/promises';
import { test } from 'vitest';
import { useBenchLab } from './contenders.ts';
import { figure, report, succeeds } from './measure.ts';
import { megabytes, percentOfCore, SETTLE_MS } from './usage.ts';

const lab = useBenchLab();

/** Of all the server's processes that have ended: sshd or PID 1 has reaped each. */
async function reapedCpuMilliseconds() {
  const ticks =
    "awk '{ sum += $16 + $17 } END { print sum }' /proc/1/stat /proc/$(pgrep -o sshd)/stat";
  return Number(await lab.box.sh(ticks)) * 10;
}

test('server: CPU for a cycle', async () => {
  const cycles = 20;
  const board = await lab.addBoard(
    "console_cmd='cat <>line' reset_cmd='cat tftproot/kernel >/dev/null; echo up >line'",
  );
  await board.sh('mkfifo line');
  await lab.write('/home/student/script', 'load kernel\n');
  const before = await reapedCpuMilliseconds();
  for (let cycle = 0; cycle < cycles; cycle++) {
    await lab.box.sh('head -c 8M /dev/urandom >kernel', [], { user: 'student' });
    await succeeds(lab.run(['novaboot', '--ssh', board.as('alice'), 'script', '--exiton=up']));
    await board.expectNoProcessLeft();
  }
  const each = ((await reapedCpuMilliseconds()) - before) / cycles;
  report("The server's CPU for a cycle of 8 MB", `${figure(each)} ms`);
});

test('server: a console that prints at 115,200 baud', async () => {
  // In pieces every 16 ms, as a USB adapter delivers it.
  const print = '$| = 1; select undef, undef, undef, 0.016 while print "x" x 184';
  await lab.write('/srv/board.pl', print, 'root');
  const board = await lab.addBoard("console_cmd='perl /srv/board.pl'");
  await board.hold('alice', ['-tt']);
  await sleep(SETTLE_MS);
  const shares = await Promise.all([percentOfCore(board), percentOfCore(board, true)]);
  const memory = (await megabytes(board)) + (await megabytes(board, true));
  const share = figure(shares[0] + shares[1]);
  report('A holder at 115,200 baud, with its sshd', `${share} % of a core, ${figure(memory)} MB`);
});
