// What a lab makes of a frozen scheduler, an unfit folder, a dead console and a missing nbdkit.
import { expect, onTestFinished, test } from 'vitest';
import type { Board } from '../../lab/lab.ts';
import type { Program } from '../../lab/program.ts';
import { boardOf, configWith, leave, useThreeBoards } from './three-boards.ts';

const rig = useThreeBoards();
const { server } = rig;
const CAMERA = 'console --tag=camera';
const asRoot = (script: string) => server.box.sh(script).then(() => {});
const serveAll = (consoles: Program[]) =>
  Promise.all(consoles.map(async (next) => leave(await next.sees('is on'))));

test('waiters replace a frozen scheduler, so that the board of a killed holder goes on', async () => {
  const { lab, a } = rig;
  const lone = await server.addBoard(configWith(''));
  const cases: [scheduling: Board, board: Board][] = [
    [lab, a],
    [lone, lone],
  ];
  const handOvers = cases.map(async ([scheduling, board]) => {
    await board.ssh('alice', 'console').sees('is on');
    const bob = await board.queue('bob');
    const carol = await scheduling.queue('carol', board === a ? CAMERA : 'console');
    await scheduling.sh('kill -s STOP $(pgrep -u "$USER" -f "^[^ ]*node .*scheduler.cjs$")');
    await board.signalShellOf('alice', 'KILL');
    await serveAll([bob, carol]);
  });
  await Promise.all(handOvers);
});

test('a lab and its board have one queue while /var/lib/novaboot has no inodes', async () => {
  const { lab, a } = rig;
  await asRoot(`cd /var/lib; cp -a novaboot /tmp/copy
    mount -t tmpfs -o size=1m,nr_inodes=99,mode=755 tmpfs novaboot
    cp -a /tmp/copy/. novaboot; rm -r /tmp/copy; cd novaboot; seq 99 | xargs touch || true`);
  onTestFinished(() => asRoot('umount -l /var/lib/novaboot; rm -rf /run/novaboot-queues'));
  const sessions = [
    await a.ssh('admin', 'console').sees('is on a'),
    await lab.queue('alice', CAMERA),
    await a.queue('bob'),
    await lab.queue('carol', CAMERA),
  ];
  const queue = ['alice', 'bob', 'carol'].map((user) => ({ user }));
  await expect.poll(() => a.status()).toMatchObject({ holder: { user: 'admin' }, queue });
  await expect
    .poll(async () => (await lab.status()).boards[0])
    .toMatchObject({ holder: { user: 'admin' }, queue });
  await serveAll(sessions);

  const access = () => server.box.sh('stat -c "%U %G %a" /run/novaboot-queues/a');
  expect(await access()).toBe('a novaboot-lab 2770\n');
  await lab.leave(a);
  expect(await access()).toBe('a root 700\n');
  await lab.join(a);
  expect(await access()).toBe('a novaboot-lab 2770\n');
});

test("a board that shuts its folder still serves its own logins beside the lab's", async () => {
  const { lab, a } = rig;
  await a.sh('chmod 700 /var/lib/novaboot/boards/a');
  const onB = await lab.ssh('admin', 'console --tag=rpi4 --skip=a').sees('is on b');
  await serveAll([await a.ssh('alice', 'console').sees('is on a'), await a.queue('bob')]);
  await leave(onB);
});

test("a console that dies is a fault, and gives the turn its client's status", async () => {
  const { lab, c } = rig;
  const endBy = (command: string) =>
    c.write('.novaboot-shell', `${configWith('')} console_cmd='${command}'`);
  await endBy('kill -s KILL $$');
  await server.write('/home/student/empty', '');
  const client = await server.run(['novaboot', `--ssh=${c.as('alice')}`, 'empty', '--exiton=x y']);
  // As ssh ends that has lost a console server, and as the user's own Ctrl-C ends a console.
  for (const command of ['exit 255', 'kill -s INT $$']) {
    await endBy(command);
    await c.run('alice', 'console');
  }
  const ask = async (command: string) => JSON.parse((await lab.run('admin', command)).stdout);
  expect(client.status).toBe(4);
  expect(await ask('turns --json')).toMatchObject([
    { status: 4, fault: 'console_cmd was killed by SIGKILL' },
    { status: null, fault: 'console_cmd exited with status 255' },
    { status: null, fault: null, ended: 'console_cmd was killed by SIGINT' },
  ]);
  expect((await ask('usage --json')).boards.at(-1)).toMatchObject({ name: 'c', faults: 2 });
});

test('root_server gives the tag serves-root only where nbdkit is installed', async () => {
  const { lab, a, b } = rig;
  await a.write('.novaboot-shell', `${configWith('')} root_server=192.0.2.1`);
  await b.write('.novaboot-shell', `${configWith('')} root_cmd=true`);
  expect((await a.status()).tags).toEqual(['serves-root']);
  await asRoot('mount --bind /dev/null /usr/bin/nbdkit');
  onTestFinished(() => asRoot('umount /usr/bin/nbdkit'));
  expect((await a.status()).tags).toEqual([]);
  const job = lab.ssh('alice', 'console --tag=serves-root');
  expect(await boardOf(job)).toBe('b');
  await leave(job);
});
