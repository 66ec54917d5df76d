// Flashing and restoring. Except in the first test, the board is an sh whose flash is the file `rom`.
import { readFileSync } from 'node:fs';
import { beforeAll, expect, test } from 'vitest';
import { LabAccount } from '../../../lab/lab-account.ts';
import { type Board, useLab } from '../../../lab/lab.ts';
import { installOldShell, OLD_SHELL } from '../../../lab/old-shell.ts';
import { recipe } from '../../../lab/recipes.ts';

const lab = useLab();
const CONFIG = `
note() { echo "$*" >>events; }
console_cmd='rm -f line; mkfifo line; { echo ready; cat; } <>line'
reset_cmd='note reset; echo "running $(cat rom)" 1<>line'
flash_cmd='note flash "\${NB_FILE##*/}"; echo writing; [ ! -p gate ] || read -r _ <gate; cp "$NB_FILE" rom'
flash_spl_cmd='note spl; printf "1%%\\r2%%\\r100%%\\n"'
restore_cmd='note restore; [ ! -e broken ] || { echo no card; exit 1; }; echo good >rom'
handover=keep target_config=--remote-expect=ready
`;
const STATE = '.local/state/novaboot';

const novaboot = (board: Pick<Board, 'as'>, user: string, ...args: string[]) =>
  lab.start(['novaboot', `--ssh=${board.as(user)}`, ...args]);
const flashMine = (board: Pick<Board, 'as'>, ...args: string[]) =>
  novaboot(board, 'alice', 'only-flash', '--exiton=running mine', ...args);
const boot = (board: Pick<Board, 'as'>, user: string) =>
  novaboot(board, user, 'plain', '--exiton-re=running \\w+\\s');
const eventsOf = (board: Board) => board.read('events').trim().split('\n');

beforeAll(async () => {
  await lab.box.sh(
    `echo mine >fw.bin; : >empty; echo 'flash fw.bin' >only-flash; echo 'copy fw.bin' >plain`,
    [],
    { user: 'student' },
  );
  await installOldShell(lab);
});

test("flashes a real U-Boot into QEMU's flash file, and restores it for the next user", async () => {
  const board = await lab.addBoard(recipe('start_qemu', '', 'flashing.md'));
  await board.sh(recipe('mkfifo serial.in', '', 'flashing.md'));
  const debians = readFileSync('/usr/lib/u-boot/qemu_arm/u-boot.bin', 'latin1');
  const mine = debians.replace(/U-Boot 20\d\d/g, 'U-Boot 2099');
  await lab.write('/home/student/u-boot.bin', Buffer.from(mine, 'latin1'));
  await lab.write(
    '/home/student/version',
    'copy fw.bin\nuboot tftpboot fw.bin\nuboot version > seen\n',
  );

  const alone = await novaboot(board, 'alice', '--flash=u-boot.bin', '--exiton=U-Boot 2099').exited;
  expect([alone.stderr, alone.status]).toEqual([expect.stringMatching(/bytes .* copied/), 0]);
  const versionFor = async (user: string, ...args: string[]) => {
    const { status, output } = await novaboot(board, user, 'version', '--no-interaction', ...args)
      .exited;
    expect(status, output).toBe(0);
    return lab.read('/home/student/seen');
  };
  expect(await versionFor('alice')).toContain('U-Boot 2099');
  expect(await versionFor('bob')).toContain(/U-Boot 20\d\d/.exec(debians)[0]);
  expect(board.read('flash.img', 'latin1').startsWith(debians)).toBe(true);
  expect(await versionFor('bob', '--flash=u-boot.bin')).toContain('U-Boot 2099');
  await board.sh('kill "$(cat qemu.pid)"');
});

test('flashes in order before the reset, and restores only for another user', async () => {
  const board = await lab.addBoard(CONFIG);
  await lab.write("/home/student/a}'$(b).elf.gz", 'mine\n');
  const flashes = ['--flash=fw.bin:spl', "--flash=a}'$(b).elf.gz"];
  const alice = await novaboot(board, 'alice', ...flashes, '--exiton=running mine', '--repeat=2')
    .exited;
  expect([alice.stderr, alice.status]).toEqual([expect.stringContaining('\n100%\nwriting\n'), 0]);
  expect((await boot(board, 'alice').exited).stdout).toContain('running mine');
  expect(eventsOf(board)).toEqual(['spl', 'flash image2.elf.gz', 'reset', 'reset', 'reset']);
  expect((await board.run('admin', 'check')).stdout).toMatch(/^ok +flashing .* image from alice/m);

  const bob = await boot(board, 'bob').exited;
  expect(bob.stdout).toMatch(/restored first.*running good/s);
  await boot(board, 'carol').exited;
  expect(eventsOf(board).slice(5)).toEqual(['restore', 'reset', 'reset', 'reset']);
  expect([board.has(`${STATE}/flashed.json`), board.has(`${STATE}/flashing`)]).toEqual([
    false,
    false,
  ]);
});

test('a script that only flashes runs commands on what the board boots by itself', async () => {
  const board = await lab.addBoard(`${CONFIG}
console_cmd='stty sane; rm -f line; mkfifo line; echo ready; read -r _ <line; PS1="# " exec sh -i'
reset_cmd='echo >line' target_config='--remote-expect=ready\n--uboot'`);
  const run = await novaboot(board, 'alice', 'only-flash', '--run=cat rom', '--no-strict').exited;
  expect([run.stdout, run.status], run.stderr).toEqual(['mine\n', 0]);
});

test('a run inside a hold can flash, but only by a name that the board has', async () => {
  const board = await lab.addBoard(CONFIG);
  const inside = `novaboot only-flash --exiton='running mine' && novaboot --flash=fw.bin:nand`;
  const { stderr, status } = await novaboot(board, 'alice', `--hold=${inside}`).exited;
  expect([stderr, status]).toEqual([expect.stringContaining('has no flash_nand_cmd'), 2]);
  expect(eventsOf(board)).toEqual(['flash image1.bin', 'reset']);
});

test.each([
  ['its user leaves', (_: Board, alice) => alice.kill()],
  [
    'its user is kicked',
    (board: Board, alice) => (
      board.ssh('admin', 'kick'),
      alice.sees(/by admin.*; flash_cmd goes on/)
    ),
  ],
  ['its shell is killed', (board: Board) => board.signalShellOf('alice', 'KILL')],
])('a flash goes on to its end when %s, and the next user waits for it', async (_, cutOff) => {
  const board = await lab.addBoard(`${CONFIG} uploads=private`);
  await board.sh('mkfifo gate');
  const alice = await flashMine(board).sees('writing');
  await cutOff(board, alice);
  const bob = await boot(board, 'bob').sees(/place in the queue|restored first/);
  await board.sh('echo gate >>events; echo >gate');
  expect((await bob.exited).stdout).toContain('running good');
  expect(eventsOf(board)).toEqual(['flash image1.bin', 'gate', 'restore', 'reset', 'reset']);
});

test('after a power cut in a flash, the board is restored even for the same user', async () => {
  const board = await lab.addBoard(CONFIG);
  await board.sh('mkfifo gate');
  const alice = await flashMine(board).sees('writing');
  await lab.box.run(['sh', '-c', 'kill -KILL -1'], { user: board.name });
  expect((await alice.exited).status).toBe(4);
  expect((await board.run('alice', 'reset')).status).toBe(0);
  expect(eventsOf(board)).toEqual(['flash image1.bin', 'restore', 'reset', 'reset']);
});

test.each([
  ["flash_cmd='echo no probe >&2; exit 3'", 'flash_cmd exited with status 3: no probe'],
  ["flash_cmd='sleep 60' flash_timeout=1", 'flash_cmd still ran after 1 s (flash_timeout)'],
])('with %s, the run is a lab fault, and nothing boots', async (setting, cause) => {
  const board = await lab.addBoard(CONFIG + setting);
  const { stderr, status } = await flashMine(board).exited;
  expect([stderr, status]).toEqual([expect.stringContaining(cause), 4]);
  expect([board.read('events'), board.read(`${STATE}/history.jsonl`)]).toEqual([
    '',
    expect.stringContaining(`"action":"fault","detail":"${cause}`),
  ]);
});

test("a failed restore closes the board, a lab's user moves on, and health opens it again", async () => {
  const account = await LabAccount.create(lab);
  const first = await account.addBoard(`${CONFIG} health_cmd=true`);
  const second = await account.addBoard(`${CONFIG} flash_cmd=`);
  expect((await flashMine(account).exited).stderr).toContain(`using ${first.as('alice')}`);
  await first.write('broken', '');
  await second.write('rom', 'second');

  const carol = await second.hold('carol');
  const bob = novaboot(account, 'bob', 'plain', '--exiton=running second');
  await bob.sees('the board is closed; leaving');
  carol.kill();
  expect((await bob.exited).status).toBe(0);
  expect((await first.status()).closed).toBe('restore_cmd exited with status 1: no card');
  expect((await first.run('admin', 'reset')).status).toBe(0);
  await first.sh('rm broken');
  expect((await first.run('admin', 'health')).stdout).toContain('healthy, and open again');
  expect(first.read('rom')).toBe('good\n');
});

test('a restore is no wait for a board, on a board, in a pool or on a lab', async () => {
  const account = await LabAccount.create(lab);
  const board = await account.addBoard(`${CONFIG} restore_cmd='sleep 0.5; echo good >rom'`);
  const busy = await lab.addBoard(CONFIG);
  await busy.hold('carol');
  const pool = { as: (user) => `${busy.as(user)},${board.as(user)}` };
  for (const where of [board, pool, account]) {
    await flashMine(board).exited;
    await board.expectNoProcessLeft();
    const bob = await novaboot(where, 'bob', 'plain', '--exiton=running good', '--wait=0').exited;
    expect(bob.status, bob.output).toBe(0);
  }
});

test("without restore_cmd, nobody's run passes on another's image", async () => {
  const board = await lab.addBoard(`${CONFIG} restore_cmd=`);
  await flashMine(board, '--flash=fw.bin:spl').exited;
  const refusal = expect.stringMatching(/alice's image from flash_\w*cmd, and restore_cmd is not/);
  const tagged = ['plain', '--tag=can-flash', '--tag=can-flash-spl'];
  for (const [user, ...args] of [
    ['bob', 'plain'],
    ['admin', 'plain'],
    ['bob', 'only-flash'],
    ['bob', ...tagged],
  ]) {
    const run = novaboot(board, user, ...args, '--exiton=running');
    expect(await run.exited).toMatchObject({ status: 4, stderr: refusal });
  }
  expect(await board.run('bob', 'console')).toMatchObject({ status: 1, stderr: refusal });
  expect((await board.run('admin', 'reset')).status).toBe(0);
  expect((await boot(board, 'alice').exited).status).toBe(0);

  const both = ['only-flash', '--flash=fw.bin:spl', '--exiton=running'];
  expect((await novaboot(board, 'bob', ...both).exited).status).toBe(0);
  expect((await boot(board, 'bob').exited).status).toBe(0);
  expect((await boot(board, 'alice').exited).status).toBe(4);
  await board.sh(`rm ${STATE}/flashed.json`);
  expect((await boot(board, 'alice').exited).status).toBe(0);
});

test("on a lab, the run moves on from a board that keeps another's image", async () => {
  const account = await LabAccount.create(lab);
  await account.addBoard(`${CONFIG} restore_cmd=`);
  await (await account.addBoard(`${CONFIG} flash_cmd=`)).write('rom', 'second');
  await flashMine(account).exited;
  const bob = await boot(account, 'bob').exited;
  expect([bob.stdout, bob.status]).toEqual([expect.stringContaining('running second'), 0]);
});

test.each([
  ['a board without flash_cmd', () => ({}), "comes with the admin's flash_cmd"],
  ['a board with too little room', () => ({}), 'upload_limit'],
  ['the sh shell', () => ({ shell: OLD_SHELL }), 'too old to flash'],
])('%s refuses before the user queues', async (kind, installation, message) => {
  const config = CONFIG + (kind.includes('without') ? 'flash_cmd=' : 'upload_limit=3');
  const board = await lab.addBoard(config, installation());
  await board.ssh('bob', 'console').sees('Connected');
  const { stderr, status } = await flashMine(board).exited;
  expect([stderr, status]).toEqual([expect.stringContaining(message), 2]);
});

test.each([
  [['--ssh=nobody@alice', '--flash=empty'], '--flash: cannot flash empty, which is empty'],
  [['--ssh=nobody@alice', '--flash=missing'], '--flash: cannot read missing'],
  [['only-flash'], 'only-flash:1: only a server can flash a board'],
])('%j is refused at once', async (args, message) => {
  const { stderr, status } = await lab.run(['novaboot', ...args]);
  expect([stderr, status]).toEqual([expect.stringContaining(message), 2]);
});

test('a script of the older syntax still loads its file named flash', async () => {
  await lab.write('/home/student/old/script', 'flash script\n');
  await lab.write('/home/student/old/flash', 'kernel');
  expect((await lab.run(['novaboot', 'old/script', '--dump'])).stdout).toBe('flash script\n');
});
