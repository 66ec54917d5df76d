// What status, usage and the metrics say of real turns and waits, and reservations of several boards.
import { expect, onTestFinished, test } from 'vitest';
import { jobFlag, labelFlag } from '../../../shell/protocol.ts';
import type { Board } from '../../lab/lab.ts';
import { leave, useThreeBoards } from './three-boards.ts';

const rig = useThreeBoards();
const CAMERA = 'console --tag=camera';

const say = async (account: Board, command: string) => (await account.run('admin', command)).stdout;
const usageOf = async (account: Board) => JSON.parse(await say(account, 'usage --json'));

async function setOnLab(settings: string) {
  await rig.lab.write('.novaboot-shell', settings);
  onTestFinished(() => rig.lab.write('.novaboot-shell', 'queue=fifo'));
}

test('a label, the time left, a kept board and a guess of the wait are shown', async () => {
  const { lab, a } = rig;
  await setOnLab('max_session=2h');
  const ended = [1, 2, 3].map((day) => {
    return { time: `2026-03-0${day}T10:00Z`, user: 'x', from: 'x', action: 'release', held: 3600 };
  });
  await a.sh('mkdir -p .local/state/novaboot');
  await a.write(
    '.local/state/novaboot/history.jsonl',
    ended.map((one) => JSON.stringify(one)).join('\n'),
  );
  await say(a, 'turns');
  await lab.ssh('alice', `session --open --tag=camera ${labelFlag('=x\x1b[2J')}`).sees('is on a');
  await lab.ssh('bob', CAMERA).sees(/expected wait: about (55|60) min/);
  for (const index of [0, 1]) {
    lab.ssh('carol', `session --open --tag=rpi4 ${jobFlag({ id: 'carols-job', index, size: 2 })}`);
  }
  await expect
    .poll(() => say(lab, 'status'))
    .toMatch(/^3 boards: 1 busy, 1 free, 1 kept; 2 waiting\n/);
  expect(await say(lab, 'status')).toMatch(
    /\na +alice +\w+ +(2h00m|1h5\dm) +=x\\x1b\[2J\nb +\(kept\)/,
  );
  expect(await say(lab, 'status --metrics')).toContain('novaboot_waiters 2\n');
  expect(await say(lab, 'turns')).toMatch(/ LABEL\n.* running +=x\\x1b\[2J\n$/);
  expect(await say(lab, 'turns --csv --since=1h')).toContain(",alice,a,session,'=x\\x1b[2J,");
  expect(JSON.parse(await say(a, 'turns --json'))).toMatchObject([{ label: '=x\x1b[2J' }]);
  expect(await say(lab, 'turns --json --until=1h')).toBe('[]\n');
  expect(await usageOf(lab)).toMatchObject({ longestQueue: 2, users: [{}, { user: 'alice' }] });
});

test('whoever leaves a queue has given up once, unless they were served or sent away', async () => {
  const { lab, a, b, server } = rig;
  const before = (await usageOf(lab)).gaveUp;
  const [onA, onB] = await Promise.all([a.hold('admin'), b.hold('admin')]);
  (await lab.queue('alice', CAMERA, ['-tt'])).type('\x03');
  (await a.queue('bob')).kill();
  const job = [0, 1].map((index) =>
    lab.ssh('carol', `session --open --tag=rpi4 ${jobFlag({ id: 'carols-job', index, size: 2 })}`),
  );
  await Promise.all(job.map((one) => one.sees('"place"')));
  job[1].stdin.end();
  await job[0].exited;
  const pool = `--ssh=${a.as('bob')},${b.as('bob')},${lab.as('bob')}`;
  const client = ['novaboot', '--hold=true', '--tag=rpi4', pool];
  expect(await server.run([...client, '--wait=0'])).toMatchObject({ status: 3 });
  await expect.poll(async () => (await lab.status()).boards[0].queue).toEqual([]);

  const kicked = await lab.queue('alice', CAMERA);
  await lab.run('admin', 'kick alice');
  await kicked.exited;
  const served = await server.start(client).sees(/(place in the queue[^]*){3}/);
  await leave(onB);
  expect(await served.exited).toMatchObject({ status: 0 });
  await leave(onA);
  await expect.poll(() => server.box.sh('pgrep -l -G novaboot || true')).toBe('');
  expect((await usageOf(lab)).gaveUp - before).toBe(4);
  const usage = await usageOf(a);
  // A pool passes over an account that is slow to answer.
  expect(usage.gaveUp).toBeOneOf([1, 2]);
  expect(usage.busyShare).toBeGreaterThan(0);

  const metrics = await say(lab, 'status --metrics');
  const busy = Number(/busy_seconds_total\{board="a"\} (.*)/.exec(metrics)[1]);
  expect(busy).toBeCloseTo(usage.boards[0].hoursHeld * 3600, 0);
  expect(metrics).toContain('novaboot_wait_seconds_bucket{board="a",le="+Inf"} 1\n');
});

test('boards are reserved together or not at all, and an outsider is told in one line', async () => {
  const { lab, b, c } = rig;
  const booked = async () =>
    JSON.parse(await say(lab, 'reservations --json')).map(({ board }) => board);
  await say(b, 'reserve all carol +30m +2h');
  expect((await lab.run('admin', 'reserve all bob now +1h')).stderr).toContain(
    'nothing was reserved: b: ',
  );
  expect((await lab.run('admin', 'reserve a,x bob now +1h')).status).toBe(64);
  await c.sh('mkdir -p .local/state/novaboot/reservations/draft/in-the-way');
  expect((await lab.run('admin', 'reserve a c bob now +1h')).stderr).toContain(
    'nothing was reserved: c: ',
  );
  expect(await booked()).toEqual(['b']);
  await c.sh('rm -r .local/state/novaboot/reservations/draft');

  const [, id] = /^Reservation (\w+): a, b, c are reserved for bob/.exec(
    await say(lab, 'reserve all bob now +20m'),
  );
  const outsider = await lab.queue('alice');
  expect(outsider.stdout).toMatch(/^Waiting: a, b, c are reserved for bob until \S+\n.*your place/);
  await say(lab, `unreserve ${id}`);
  await outsider.sees('alice is on');
  expect(await booked()).toEqual(['b']);
});

test("a lab's idle_timeout is its boards' default, and check names its other board settings", async () => {
  const { lab, a } = rig;
  await setOnLab('idle_timeout=1 handover=keep default_cmd="echo from the lab" connect_gdb=cat');
  const holder = await lab.ssh('alice', '--tag=camera', ['--']).sees('default of a');
  a.ssh('bob', 'console');
  expect((await holder.exited).output).toContain('(idle_timeout) and bob is waiting');
  expect((await say(lab, 'check')).match(/\w+(?= is ignored on a lab)/g)).toEqual([
    'default_cmd',
    'handover',
    'connect_gdb',
  ]);
});
