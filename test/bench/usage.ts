// What a board's account costs the server: its sshd processes, or all its others.
import { setTimeout as sleep } from 'node:timers/promises';
import type { Board } from '../lab/lab.ts';

export const SETTLE_MS = 10_000;

async function total(board: Board, file: string, pattern: RegExp, ofSshd: boolean) {
  const pids = `ps -u "$1" -o pid=,comm= | awk '$2 ${ofSshd ? '==' : '!='} "sshd" { print $1 }'`;
  const script = `for pid in $(${pids}); do cat /proc/$pid/${file} || true; done`;
  const text = await board.lab.box.sh(script, [board.name]);
  return [...text.matchAll(pattern)].reduce((sum, [, value]) => sum + Number(value), 0);
}

export async function megabytes(board: Board, ofSshd = false) {
  return (await total(board, 'smaps_rollup', /^Pss: +(\d+)/gm, ofSshd)) / 1000;
}

export async function percentOfCore(board: Board, ofSshd = false) {
  const nanoseconds = () => total(board, 'task/*/schedstat', /^(\d+) /gm, ofSshd);
  const before = await nanoseconds();
  await sleep(SETTLE_MS);
  return ((await nanoseconds()) - before) / (SETTLE_MS * 1e4);
}
