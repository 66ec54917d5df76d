// An earlier release on one end of a real sshd, and ours on the other.
import { beforeAll, expect, test } from 'vitest';
import { LabAccount } from '../lab/lab-account.ts';
import { type Board, useLab } from '../lab/lab.ts';
import { installRelease } from '../lab/releases.ts';

const lab = useLab();
/** The board runs a bootloader that asks for a password, and then shows the kernel that it finds. */
const BOARD = `
stty sane -isig; rm -f reset; mkfifo reset; echo ready; read -r _ <reset
printf 'U-Boot 2023.01\\nEnter password: '
read -r typed; [ "$typed" = sesame ] || exit 1
while printf '\\n=> ' && read -r line; do case $line in *version) cat tftproot/kernel ;; esac; done`;
const CONFIG = `
console_cmd='sh /srv/board' reset_cmd='echo >reset' tags=arm handover=keep
target_config='--remote-expect=ready\n--uboot\n--uboot-password=sesame'`;

const boot = (client: string, boards: Board[], ...args: string[]) =>
  lab.start(
    [client, `--ssh=${boards.map((one) => one.as('alice'))}`, 'script', '--exiton=mine', ...args],
    { input: '' },
  );

beforeAll(async () => {
  await lab.write('/srv/board', BOARD, 'root');
  await lab.write('/home/student/script', 'copy kernel\nuboot version\n');
  await lab.write('/home/student/kernel', 'mine');
});

test("1.2.0's client waits its turn at our board, boots, and leaves its status", async () => {
  const board = await lab.addBoard(CONFIG);
  const bob = await board.hold('bob');
  const alice = await boot(installRelease(3, lab.box).client, [board]).sees(/bob[^]*queue/);
  bob.kill();
  expect((await alice.exited).status, alice.output).toBe(0);
  await board.expectNoProcessLeft();
  expect(JSON.parse((await board.run('alice', 'turns --json')).stdout)).toMatchObject([
    { status: 0 },
  ]);
});

test("1.2.0's client boots on our lab, in a pool", async () => {
  const account = await LabAccount.create(lab);
  await account.addBoard(CONFIG);
  const untagged = await lab.addBoard(`${CONFIG} tags=`);
  const { client } = installRelease(3, lab.box);
  const { status, output } = await boot(client, [untagged, account], '--tag=arm').exited;
  expect(status, output).toBe(0);
});

test("our client gets all the options from 1.2.0's shell", async () => {
  const board = await lab.addBoard(CONFIG, installRelease(3, lab.box));
  const { status, output } = await boot('novaboot', [board]).exited;
  expect(status, output).toBe(0);
});

test.each([
  [1, []],
  [2, []],
  [2, ['--flash=kernel']],
] as const)('the shell of release %i is named as too old (%j)', async (release, args) => {
  const board = await lab.addBoard(CONFIG, installRelease(release, lab.box));
  expect(await boot('novaboot', [board], ...args).exited).toMatchObject({
    status: 2,
    stderr: expect.stringMatching(/^novaboot: .*server's novaboot is too old.*upgrade it\n$/),
  });
});

test('a client that is too old is told so', async () => {
  const boards = [await lab.addBoard(CONFIG), await lab.addBoard(CONFIG)];
  const first = await boot(installRelease(1, lab.box).client, boards).exited;
  expect(first.stderr).toContain('your novaboot is too old for this server; upgrade it');
  const second = await boot(installRelease(2, lab.box).client, boards.slice(1)).exited;
  expect(second.stderr).toMatch(/^novaboot: .*your novaboot is too old.*upgrade it\n$/);
});
