import { expect, test } from 'vitest';
import { useLab } from '../lab/lab.ts';

const lab = useLab();

test("a console's child is ended even if the PIDs wrapped before it started", async () => {
  const setLastPid = (pid) => lab.box.sh(`echo ${pid} >/proc/sys/kernel/ns_last_pid`);
  const board = await lab.addBoard(
    `console_cmd='echo up; read x; setsid sleep 999 & echo "child $!."; read x'`,
  );
  await setLastPid(20_000);
  const alice = await board.ssh('alice', 'console').sees('up');
  await setLastPid(5000);
  alice.type('\n');
  await alice.sees(/child 5\d{3}\./);
  alice.type('\n');
  expect((await alice.exited).status).toBe(0);
  await board.expectNoProcessLeft();
});
