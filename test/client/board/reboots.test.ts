// Many boots in one run: --reboot, --repeat, ~~r, and holds of boards that are on no server.
import { expect, test } from 'vitest';
import { kernelPath, makeInitrdCommand } from '../../../demo/board.ts';
import { readReport } from '../../lab/junit.ts';
import { useLab } from '../../lab/lab.ts';
import { built, run } from '../../lab/program.ts';
import { project } from '../../lab/project.ts';
import { recipe } from '../../lab/recipes.ts';
import { serialBoard } from '../../lab/serial-board.ts';
import { addUbootBoard, installLinux } from '../../lab/uboot-board.ts';

const lab = useLab();
const NOVABOOT = `"${process.execPath}" "${built('novaboot')}"`;
const PRINTS_ITS_KERNEL = `
console_cmd='cat <>line & cat'
reset_cmd='echo x >>boots; echo "boot $(wc -l <boots) of $(cat tftproot/kernel)" >line'
handover=keep
`;

async function printingBoard(moreConfig = '') {
  const board = await lab.addBoard(PRINTS_ITS_KERNEL + moreConfig);
  const cwd = `/home/student/${board.name}`;
  await board.sh('mkfifo line');
  await lab.write(`${cwd}/linux`, 'load kernel\n');
  await lab.write(`${cwd}/kernel`, 'first');
  return { board, cwd, novaboot: ['novaboot', 'linux', `--ssh=${board.as('alice')}`] };
}

test('real U-Boot boots the script again, and then its installed system', async () => {
  const cwd = await installLinux(lab, 'armhf');
  const board = await addUbootBoard(lab, 'armhf');
  await lab.write(`${cwd}/linux`, 'load vmlinuz console=ttyAMA0 quiet\nload initrd.gz\n');
  // The board's own boot asks the network for this script.
  const installed = `tftpboot $kernel_addr_r vmlinuz; tftpboot $ramdisk_addr_r initrd.gz
    setenv bootargs console=ttyAMA0 quiet installed
    bootz $kernel_addr_r $ramdisk_addr_r:$filesize $fdt_addr`;
  const makeScript = 'cat >script; mkimage -A arm -T script -d script tftproot/boot.scr.uimg';
  await lab.box.sh(makeScript, [], { user: board.name, input: installed });
  const more = `--reboot-installed='reboot -f' --run='cat /proc/cmdline' --timings --junit=report.xml`;
  const command = `${recipe('--reboot ', board.as('alice')).trim()} ${more}`;
  const client = await lab.run(['sh', '-c', command], { cwd });
  expect(client, client.stderr).toMatchObject({
    status: 0,
    stdout: 'console=ttyAMA0 quiet installed\n',
  });
  const phases = [...client.stderr.matchAll(/^novaboot: +[\d.]+ s {2}(.*)/gm)].map(
    ([, name]) => name,
  );
  expect(phases.slice(0, 9).join()).toBe(
    'build,wait,upload,bootloader,kernel,touch /tmp/old,reboot,bootloader,kernel',
  );
  const report = lab.read(`${cwd}/report.xml`);
  expect(report).toMatch(/<property name="seconds: upload" value="[\d.]+"/);
  expect(readReport(report).verdicts).toContain('novaboot: reboot-installed: passed');
}, 600_000);

test('a hold of QEMU serves steps, reboots, and another script', async () => {
  const script = (word: string) =>
    `load ${kernelPath('armhf')} console=ttyAMA0 quiet ${word}\nload initrd.gz\n`;
  const build = project({ one: script('one'), two: script('two') });
  await run(makeInitrdCommand('armhf', build.path('initrd.gz')));
  const inner = `set -e; echo "$NOVABOOT_BOARD"
    ${NOVABOOT} --run='touch /old; cat /proc/cmdline'
    ${NOVABOOT} --run='ls /old'
    ${NOVABOOT} two --run='ls /old 2>&- || touch /old' --reboot
    ${NOVABOOT} --run='ls /old 2>&- || cat /proc/cmdline'`;
  expect(await build.output(['one', '--run=true', `--hold=${inner}`])).toBe(
    'QEMU\nconsole=ttyAMA0 quiet one\n/old\nconsole=ttyAMA0 quiet two\n',
  );
}, 600_000);

test('a hold of a serial line passes its options on, and a reset that does nothing fails', async () => {
  const board = await serialBoard(['dash', '-i']);
  const inner = `${NOVABOOT} --run='echo held'; ${NOVABOOT} --reboot-installed --run='echo wrong'`;
  const reset = `--reset-cmd=test ! -e first || echo >tty; touch first`;
  const client = await board.run([reset, `--hold=${inner}`]);
  expect(client, client.stderr).toMatchObject({ status: 4, stdout: 'held\n' });
  expect(client.stderr).toContain('the boot ID is the same as before');
});

test('--repeat counts each verdict, with one upload', async () => {
  const { board, cwd, novaboot } = await printingBoard();
  const goals = ['--exiton-re=boot [135] ', '--failon=boot 2 ', '--exiton-timeout=5'];
  const client = await lab.run([...novaboot, ...goals, '--repeat=5', '--junit=report.xml'], {
    cwd,
  });
  expect(client.stderr).toMatch(
    /5 of 5 boots: 3 passed, 1 failed, 1 timed out\n.*this was turn .*\n.*first to fail was boot 2: --failon.*\n$/,
  );
  expect(client.status).toBe(5);
  expect(readReport(lab.read(`${cwd}/report.xml`)).verdicts).toEqual(
    ['passed', 'failure', 'passed', 'failure', 'passed'].map(
      (verdict, index) => `boot ${index + 1}.novaboot: boot: ${verdict}`,
    ),
  );
  expect(board.read('boots')).toBe('x\n'.repeat(5));
});

test("--repeat yields at the server's limit, and goes on in a new turn", async () => {
  const { board, cwd, novaboot } = await printingBoard('max_session=1');
  const client = lab.start([...novaboot, '--exiton-re=boot [^2] ', '--repeat=3'], { cwd });
  await client.sees('boot 2 of first');
  const bob = await board.hold('bob');
  bob.kill();
  await client.exited;
  expect(client.stderr).toMatch(
    /max_session.*3 of 3 boots: 3 passed; the lab cut \d more short\n$/s,
  );
  expect(client.status).toBe(0);
});

test('~~r boots the new build in the same turn, and ~~s types our size', async () => {
  const { board, cwd, novaboot } = await printingBoard();
  const client = await lab.startOnTerminal(novaboot, { cwd });
  await client.sees(/(?=.*boot 1 of first)(?=.*to leave)/s);
  await board.queue('bob');
  client.resize({ columns: 132, rows: 43 });
  await expect.poll(() => (client.type('~~s'), client.stdout)).toContain('stty rows 43 cols 132');
  await lab.write(`${cwd}/linux`, 'load missing\n');
  client.type('~~r');
  await client.sees(/not booting again: .*missing/);
  await lab.write(`${cwd}/linux`, 'load kernel\n');
  await lab.write(`${cwd}/kernel`, 'second');
  client.type('~~r');
  await client.sees('boot 2 of second');
  expect((await board.status()).holder.user).toBe('alice');
});

test.each([
  [['/dev/null', '--repeat=0'], /a whole number/],
  [['/dev/null', '--serial=none', '--repeat=2'], /needs a verdict/],
  [['--serial=none', '--reboot', '--hold=true'], /needs a script/],
  [['--hold=true'], /--hold needs a console/],
  [['--json-lines', '--serial=none'], /stands alone/],
])('refuses %j', async (args, words) => {
  expect(await project().refusal(args)).toMatch(words);
});
