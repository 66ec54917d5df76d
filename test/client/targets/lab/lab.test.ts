// The client at a lab account.
import { beforeAll, expect, test } from 'vitest';
import { LabAccount } from '../../../lab/lab-account.ts';
import { type Board, useLab } from '../../../lab/lab.ts';

const lab = useLab();
const CONFIG = `
console_cmd='[ -p line ] || mkfifo line; cat <>line'
reset_cmd='echo reset >>resets; until [ -p line ]; do sleep 0.02; done
  echo "$USER booted $(cat tftproot/kernel)" >line'
break_cmd='echo "got a break" >line' connect_whoami='echo "$USER"'
target_config='--grub
--uboot-timeout=90'`;
let account: LabAccount;
let [broken, plain, camera]: Board[] = [];

const command = (...args: string[]) => ['novaboot', `--ssh=${account.as('alice')}`, ...args];
const logins = () => lab.sshd.output.split('Accepted publickey').length;

beforeAll(async () => {
  await lab.write('/home/student/script', 'load kernel\n');
  await lab.write('/home/student/kernel', 'one');
  account = await LabAccount.create(lab);
  broken = await account.addBoard(
    `${CONFIG} reset_cmd='echo reset >>resets; exit 1' tags='rpi4 old'`,
  );
  plain = await account.addBoard(`${CONFIG} tags=rpi4`);
  camera = await account.addBoard(`${CONFIG} tags='rpi4 camera'`);
});

test('a broken first board is tried once, and the run moves on over the same login', async () => {
  const before = logins();
  const { stdout, stderr, status } = await lab.run(command('script', '--exiton=booted'));
  expect(stderr.match(/(using|leaving) \S+/g)).toEqual([
    ...[`using ${broken.as('alice')}`, `leaving ${broken.as('alice')}`],
    `using ${plain.as('alice')}`,
  ]);
  expect([stdout, status]).toEqual([expect.stringContaining(`${plain.name} booted one`), 0]);
  expect([broken.read('resets'), logins() - before]).toEqual(['reset\n', 1]);
  expect(plain.uploaded('alice', 'menu.lst')).toContain(`kernel /${plain.name}/kernel`);
});

test('with no other board, the last line names the fault', async () => {
  expect(await lab.run(command('script', '--tag=old'))).toMatchObject({
    stderr: expect.stringMatching(/reset_cmd exited with status 1\n$/),
    status: 4,
  });
});

test('a tag that no board has is bad usage', async () => {
  expect(await lab.run(command('script', '--tag=x86'))).toMatchObject({
    stderr: expect.stringMatching(/^novaboot: .*camera.*\n$/),
    status: 2,
  });
});

test('a waiter sees its place, uploads meanwhile, and is bound by --wait', async () => {
  const bob = await camera.hold('bob');
  const wanted = ['script', '--tag=rpi4', '--tag=camera', '--exiton=booted two'];
  expect((await lab.run(command(...wanted, '--wait=0'))).status).toBe(3);
  await lab.write('/home/student/kernel', 'two');
  const alice = await lab.start(command(...wanted, '--rsync-flags=--stats')).sees('queue: 1');
  await alice.sees('total size is 3');
  bob.kill();
  expect((await alice.exited).status, alice.output).toBe(0);
});

test('a hold in a lab uploads, resets and forwards on the board that it got', async () => {
  const inside = `printf three >kernel; novaboot script --exiton=booted; socat -u TCP:127.0.0.1:7000 -; echo "$NOVABOOT_BOARD"`;
  const { output, status } = await lab.run(
    command('--tag=camera', '--forward=7000:whoami', `--hold=${inside}`),
  );
  expect(output).toMatch(
    new RegExp(`${camera.name} booted three\\s+${camera.name}\n${camera.as('alice')}\n`),
  );
  expect(status).toBe(0);
});

test('~~b sends a break, and ~~. leaves, also while waiting', async () => {
  // A client that has had to queue drops the keys that come before its reset is over.
  await camera.expectNoProcessLeft();
  const alice = await lab.startOnTerminal(command('script', '--tag=camera'));
  (await alice.sees('booted')).type('~~b');
  await alice.sees('got a break');
  const waiter = await lab.startOnTerminal(command('script', '--tag=camera'));
  (await waiter.sees('to leave')).type('~~.');
  expect((await waiter.exited).stdout).not.toContain('Connected');
  alice.type('~~.');
  expect((await alice.exited).status).toBe(0);
});

test('labs and boards mix in a pool, and in --status', async () => {
  const alone = await lab.addBoard(`${CONFIG} tags=camera`);
  await camera.hold('bob');
  const pool = `--ssh=${account.as('alice')},${alone.as('alice')}`;
  const status = await lab.run(['novaboot', pool, '--status', '--json', '--tag=camera']);
  expect(JSON.parse(status.stdout).boards).toMatchObject([
    { name: camera.as('alice'), state: 'busy', holder: { user: 'bob' }, tags: ['rpi4', 'camera'] },
    { name: alone.as('alice'), state: 'free', holder: null },
  ]);
  const { stdout } = await lab.run(['novaboot', pool, 'script', '--tag=camera', '--exiton=booted']);
  expect(stdout).toContain(`${alone.name} booted`);
});

test('`turns` has the status of a run that a signal ends', async () => {
  const carol = ['novaboot', `--ssh=${account.as('carol')}`, '--tag=camera'];
  const ended = await lab.start([...carol, 'script', '--exiton=never']).sees('booted');
  lab.box.kill(ended, 'SIGTERM');
  await ended.exited;
  await camera.hold('bob');
  const turns = JSON.parse((await camera.run('carol', 'turns --json')).stdout);
  expect(turns.map(({ status }) => status)).toEqual([143]);
});

test('--gen-only writes the files for a board that has the tags', async () => {
  expect((await lab.run(command('script', '--gen-only', '--tag=camera'))).status).toBe(0);
  expect(lab.read('/home/student/menu.lst')).toContain(`kernel /${camera.name}/kernel`);
});
