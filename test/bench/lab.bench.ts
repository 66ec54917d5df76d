// A lab with queue=fair: whom it serves, and how fast when it is large and full.
import { setTimeout as sleep } from 'node:timers/promises';
import { test } from 'vitest';
import { LabAccount } from '../lab/lab-account.ts';
import type { Program } from '../lab/program.ts';
import { useBenchLab } from './contenders.ts';
import { figure, median, milliseconds, report, succeeds } from './measure.ts';
import { percentOfCore, SETTLE_MS } from './usage.ts';

const server = useBenchLab({ hasOurSshdSettings: true });
const QUICK_LOGIN = ['-o', 'KexAlgorithms=curve25519-sha256'];
const USERS = ['alice', 'bob', 'carol'];
const FEW = 5;
const AT_ONCE = 10;
const ROUNDS = 11;
const PAUSE_MS = 2000;
const HOUR_MS = 3_600_000;

async function createLab(boards: number) {
  const lab = await LabAccount.create(server);
  for (let count = 0; count < boards; count++) {
    await lab.addBoard("console_cmd='echo READY; read x'");
  }
  return lab;
}

const arrive = (lab: LabAccount, user: string, until = /queue: \d+\s|READY/) =>
  lab.ssh(user, 'console', ['-tt', ...QUICK_LOGIN]).sees(until);

/** Ends the turn, and resolves to the waiter whose console opens next. */
function handOver(holder: Program, waiters: Program[]) {
  holder.type('\n');
  const listeners = new Map<Program, () => void>();
  return new Promise<Program>((resolve, reject) => {
    setTimeout(() => reject(new Error('nobody got the board')), 60_000).unref();
    for (const waiter of waiters) {
      listeners.set(waiter, () => waiter.stdout.includes('READY') && resolve(waiter));
      waiter.streams.stdout.on('data', listeners.get(waiter));
    }
  }).finally(() => listeners.forEach((listen, { streams }) => streams.stdout.off('data', listen)));
}

const spread = (times: number[]) =>
  `${figure(median(times))} ms, and at most ${figure(Math.max(...times))} ms`;

async function megabytesOf(lab: LabAccount, pids: string) {
  const text = await lab.sh(`for pid in $(${pids}); do cat /proc/$pid/smaps_rollup; done`);
  return Array.from(text.matchAll(/^Pss: +(\d+)/gm), ([, kilobytes]) => Number(kilobytes) / 1000);
}

const waitersMegabytes = (lab: LabAccount) =>
  megabytesOf(lab, 'ls .local/state/novaboot/queue | grep ^waiter- | cut -d- -f2');
const schedulerMegabytes = async (lab: LabAccount) =>
  (await megabytesOf(lab, 'pgrep -u "$USER" -f "^[^ ]*node .*scheduler.cjs$"'))[0];

test('a student behind 20 CI jobs', async () => {
  const lab = await createLab(4);
  const jobs = [];
  while (jobs.length < 24) jobs.push(await arrive(lab, 'alice'));
  const student = await arrive(lab, 'bob');
  const [place] = /(?<=queue: )\d+/.exec(student.stdout);
  const waiting = new Set([...jobs.slice(4), student]);
  let [holder, turns] = [jobs[0], 0];
  for (; holder !== student; turns++)
    waiting.delete((holder = await handOver(holder, [...waiting])));
  report('A student behind 20 CI jobs', `is shown place ${place}, and gets free board ${turns}`);
  for (const job of jobs.toReversed()) job.kill();
});

/** bash takes the time, since this process is slow to start a child once it has hundreds. */
async function timeStatus(lab: LabAccount, connection: string[]) {
  const status = ['ssh', ...connection, lab.as('admin'), 'status'];
  const timed = ['bash', '-c', 'TIMEFORMAT=%R; time "$@" >/dev/null', 'bash', ...status];
  return Number((await succeeds(server.run(timed))).stderr) * 1000;
}

/** Each round runs `status`, ends a turn, and adds a waiter. */
async function timeRounds(lab: LabAccount, holders: Program[], waiters: Program[], arriveNext) {
  const connection = await lab.shareConnection('admin');
  const times = { 'Hand-over': [], status: [] };
  for (let round = 0; round < ROUNDS; round++) {
    times.status.push(await timeStatus(lab, connection));
    times['Hand-over'].push(
      await milliseconds(async () => holders.push(await handOver(holders.shift(), waiters))),
    );
    waiters.splice(waiters.indexOf(holders.at(-1)), 1);
    await sleep(PAUSE_MS);
    waiters.push(await arriveNext());
    await sleep(PAUSE_MS);
  }
  connection.master.kill('SIGTERM');
  await connection.master.exited;
  return times;
}

test.each([
  [10, 50],
  [50, 500],
])(
  'lab of %i boards and %i waiters',
  async (boards, count) => {
    const lab = await createLab(boards);
    let arrivals = 0;
    const arriveNext = () =>
      arrive(lab, USERS[arrivals % USERS.length], arrivals++ < boards ? /READY/ : undefined);
    const arriveMany = async (total: number) => {
      const users: Program[] = [];
      while (users.length < total) {
        const length = Math.min(AT_ONCE, total - users.length);
        users.push(...(await Promise.all(Array.from({ length }, arriveNext))));
      }
      return users;
    };
    const holders = await arriveMany(boards);
    const waiters = await arriveMany(FEW);
    await sleep(SETTLE_MS);
    const withFew = await timeRounds(lab, holders, waiters, arriveNext);

    const row = (name: string) => `${name}, ${boards} boards and ${count} waiters`;
    waiters.push(...(await arriveMany(count - FEW)));
    const sizes = await waitersMegabytes(lab);
    report(
      row('Memory (PSS) of a waiter, as the last has just come'),
      `${figure(median(sizes))} MB, and at most ${figure(Math.max(...sizes))} MB`,
    );
    await sleep(SETTLE_MS);
    report(row('CPU while waiting'), `${figure(await percentOfCore(lab))} % of a core for all`);
    const withMany = await timeRounds(lab, holders, waiters, arriveNext);
    for (const [name, times] of Object.entries(withMany)) {
      const ratio = (median(times) / median(withFew[name])).toFixed(2);
      report(row(name), `${spread(times)}; with ${FEW}, ${spread(withFew[name])}; ratio ${ratio}`);
    }
    report(row('Memory (PSS) of the scheduler'), `${figure(await schedulerMegabytes(lab))} MB`);
    for (const user of [...holders, ...waiters].toReversed()) user.kill();
  },
  HOUR_MS,
);
