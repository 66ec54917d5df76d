// The shell's `boot`, for a user who has nothing but ssh and scp.
import { beforeAll, expect, test } from 'vitest';
import { buildProgram, PROGRAM_ADDRESS, ubootForPrograms } from '../lab/bare-program.ts';
import { FIRST_BOOT_MS } from '../lab/container.ts';
import { LabAccount } from '../lab/lab-account.ts';
import { type Board, useLab } from '../lab/lab.ts';
import { multibootKernel } from '../lab/multiboot.ts';
import { addProgramBoard, addUbootBoard, installLinux } from '../lab/uboot-board.ts';

const lab = useLab();
const SLOW = 300_000;

// On a new machine, this builds a root for minutes.
beforeAll(() => void ubootForPrograms(), FIRST_BOOT_MS);

async function scp(account: Board, user: string, files: Record<string, string | Buffer>) {
  const cwd = `/tmp/${account.name}-files-of-${user}`;
  for (const [name, content] of Object.entries(files)) await lab.write(`${cwd}/${name}`, content);
  const copy = await lab.run(['scp', ...Object.keys(files), `${account.as(user)}:`], { cwd });
  expect(copy.status, copy.output).toBe(0);
}

/** The history may be written after the caller has gone. */
const turnsOf = (account: Board) =>
  expect.poll(async () => JSON.parse((await account.run('alice', 'turns --json')).stdout));

test(
  'on a lab, real U-Boot starts a program, and the turns get its statuses',
  async () => {
    const account = await LabAccount.create(lab);
    const address = `--load-address=${PROGRAM_ADDRESS.toString(16)}`;
    await account.join(
      await addProgramBoard(lab, `tags=arm target_config="$target_config\n${address}"`),
    );
    await scp(account, 'alice', {
      'my app.elf': buildProgram({ printsArguments: true, then: 'hangs' }),
    });
    const args = `a;reset it's \${baudrate} $(id) $HOME`;
    const options = `--tag=arm --label="it's  mine" --exiton-re='<\\w+;.*PASSED'`;
    const passed = await account.run('alice', `boot 'my app.elf' ${options} -- ${args}`);
    expect(passed.status, passed.output).toBe(0);
    expect(passed.stdout).toContain(`<a;reset><it's><\${baudrate}><$(id)><$HOME>PASSED`);

    const raw = buildProgram({ prints: 'FAILED\r\n', then: 3, format: 'raw' });
    const returned = await account.run('alice', 'boot - --exiton=PASSED', raw);
    expect(returned.status, returned.output).toBe(5);
    expect(returned.stderr).toContain('returned to U-Boot with code 3');
    await turnsOf(account).toMatchObject([{ status: 0, label: "it's  mine" }, { status: 5 }]);
    expect((await account.run('alice', 'list-files')).stdout).not.toContain('stdin');

    await scp(account, 'bob', { app: buildProgram({ prints: 'first\r\n', then: 'hangs' }) });
    const bob = await lab.startOnTerminal(['ssh', '-t', account.as('bob'), 'boot', 'app']);
    await bob.sees(/to leave[^]*first|first[^]*to leave/);
    await scp(account, 'bob', { app: buildProgram({ prints: 'second\r\n', then: 'hangs' }) });
    bob.type('~~r');
    await bob.sees('second');
    bob.type('\r~~.');
    expect((await bob.exited).status, bob.output).toBe(0);
  },
  SLOW,
);

test(
  "on a board, Linux gets the admin's arguments, a common initrd and the user's tree, in any order",
  async () => {
    const images = await installLinux(lab, 'armhf');
    const config = `base_args='console=ttyAMA0 r=\${baudrate}' base_dtb=missing.dtb
      target_config="$target_config\n--uboot-addr=fdt=0x48000000"`;
    const board = await addUbootBoard(lab, 'armhf', config);
    await board.sh('cp "$1/initrd.gz" tftproot/common', [images]);
    const upload = `qemu-system-arm -M virt,dumpdtb=tree -m 512 -display none -nic none
      fdtput -ts tree / model own-tree; scp "$1/vmlinuz" tree "$2:"`;
    await lab.box.sh(upload, [images, board.as('alice')], { user: 'student' });
    const filler = Array.from({ length: 30 }, (_, index) => `w.x${index}=$y`).join(' ');
    const args = `a=1;b f="g h" r2=\${baudrate} ${filler}`;
    const run = await board.run('alice', `boot common vmlinuz tree --exiton=' is up' -- ${args}`);
    expect(run.status, run.output).toBe(0);
    expect(run.stdout).toContain(`Command line: console=ttyAMA0 r=115200 ${args}\r\n`);
    expect(run.stdout).toContain('Machine model: own-tree');
    expect(board.uploaded('alice', 'common')).toBe('');
    await board.run('bob', 'reset');
    expect(await board.sh('ls tftproot')).toBe('common\n');
  },
  SLOW,
);

/** A PC whose bootloader reads a file. It prints a long line when it is reset. */
const SIMPLE_BOARD = `
console_cmd='rm -f line; mkfifo line; echo ready; cat <>line'
reset_cmd='cat tftproot/app.elf >booted; echo ${'a'.repeat(60)}! >line'
target_config='--remote-expect=ready\n--grub' upload_limit=1M`;

test('a mistake is refused before the queue, and nothing of it is run', async () => {
  const board = await lab.addBoard(SIMPLE_BOARD);
  const program = multibootKernel();
  await scp(board, 'alice', {
    'app.elf': program,
    'cut.elf': program.subarray(0, 60),
    empty: '',
    script: 'run touch ~/ran\nload app.elf\n',
    '.novaboot': 'system("touch ~/ran");\n',
    initrd: '070701',
  });
  await scp(board, 'bob', { 'secret.elf': program });
  await board.hold('bob');
  const refusals = [
    ['', 2, 'usage: boot FILE...'],
    ['script', 2, 'script is text, and no image'],
    ['empty', 2, 'empty is empty'],
    ['cut.elf', 2, 'cut short'],
    ['initrd', 2, 'no kernel or program is among initrd'],
    ['app.elf initrd', 2, 'cannot take initrd'],
    ['app.elf app.elf', 2, 'both images'],
    ['secret.elf', 2, 'you have no file named secret.elf'],
    ['../../bob/files/secret.elf', 2, 'you have no file named'],
    ['/bin/sh', 2, 'you have no file named'],
    ['app.elf --exiton=two words', 2, 'ssh drops quotes'],
    ['app.elf --config=.novaboot', 2, 'boot takes no option --config'],
    ['app.elf --exiton-re=(?{system("id")})', 2, 'is not supported'],
    ['app.elf --tag=none', 2, 'lacks the tag none'],
    ['-', 2, 'upload_limit', Buffer.alloc(2 << 20)],
  ] as const;
  for (const [words, status, cause, input] of refusals) {
    const refused = await board.run('alice', `boot ${words}`, input);
    expect([words, refused.status, refused.stderr]).toEqual([
      words,
      status,
      expect.stringContaining(cause),
    ]);
    expect(refused.stderr.split('\n'), refused.stderr).toHaveLength(2);
  }
  expect((await board.run('alice', 'boot app.elf --wait=0')).status).toBe(3);
  expect((await board.run('alice', 'boot --help')).stdout).toContain('--failon=TEXT');
  expect([board.has('ran'), board.read('booted')]).toEqual([false, '']);
});

test('a waiter boots what it named, and a newer upload is kept', async () => {
  const board = await lab.addBoard(SIMPLE_BOARD);
  const [older, newer] = ['older', 'newer'].map(multibootKernel);
  await scp(board, 'alice', { 'app.elf': older });
  const bob = await board.hold('bob');
  const leaver = await board.queue('alice', 'boot app.elf');
  leaver.kill();
  await expect.poll(async () => (await board.status()).queue).toEqual([]);
  const alice = await board.queue('alice', 'boot app.elf --exiton=a! --no-strict');
  await scp(board, 'alice', { 'app.elf': newer });
  bob.kill();
  expect((await alice.exited).status, alice.output).toBe(0);
  expect(board.read('booted')).toContain('older');
  expect(board.uploaded('alice', 'app.elf')).toContain('newer');
  await board.expectNoProcessLeft();
});

test('a regular expression that never ends is stopped, and the board is free', async () => {
  const board = await lab.addBoard(SIMPLE_BOARD);
  await scp(board, 'alice', { 'app.elf': multibootKernel() });
  expect(await board.run('alice', 'boot app.elf --exiton-re=^(a+)+$')).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('simplify your regular expressions'),
  });
  await board.expectNoProcessLeft();
});
