// check --live, on real U-Boot in QEMU. Boards that are wired wrongly are sh commands.
import { beforeAll, expect, test } from 'vitest';
import { ubootForPrograms } from '../lab/bare-program.ts';
import { FIRST_BOOT_MS } from '../lab/container.ts';
import { useLab } from '../lab/lab.ts';
import { localShell } from '../lab/local-shell.ts';
import { addProgramBoard, addUbootBoard } from '../lab/uboot-board.ts';

const lab = useLab();
const WORKING = `target_config='--uboot\n--uboot-init=setenv autoload no; dhcp\n--prefix=/'\n`;
const POWER = `
monitor() { echo "$1" | socat -t 30 - UNIX-CONNECT:monitor,retry=200,interval=0.05 >/dev/null; }
on_cmd='monitor cont' off_cmd='monitor stop'
`;

// On a new machine, this builds a root for minutes.
beforeAll(() => void ubootForPrograms(), FIRST_BOOT_MS);

test("finds a new board's target_config, and mends a wrong one", async () => {
  const board = await addUbootBoard(lab, 'armhf', `${POWER}target_config= uploads=private\n`);
  expect((await board.run('alice', 'check --live')).stderr).toContain('admins only');
  await board.run('admin', 'off');
  const found = await board.run('admin', 'check --live');
  expect(found.output.replace(/(?<=U-Boot )20\S+|(?<=up to )\d+/g, 'N')).toBe(`\
ok    power          on_cmd succeeded
ok    console        console_cmd stays up
ok    reset          the board starts again after reset_cmd
ok    speed          the port's speed suits the board: readable text, in bursts of up to N bytes a second
ok    bootloader     U-Boot N
ok    power          the board falls silent after off_cmd
ok    tftp           U-Boot stopped at its prompt, and downloaded a file whole

# This works:
${WORKING}`);
  expect([found.status, (await board.status()).power]).toEqual([0, 'off']);
  expect((await board.run('admin', 'log')).stdout).toContain('Bytes transferred');

  const wrong = `target_config='--uboot=Marvell>>\n--uboot-timeout=8\n--prefix=/'`;
  await board.sh('printf "%s\\n" "$1" >>.novaboot-shell', [`off_cmd=true uploads=shared ${wrong}`]);
  const mended = await board.run('admin', 'check --live');
  expect(mended.stdout).toMatch(/^FAIL +power +the board still answers after off_cmd/m);
  expect(mended.stdout).toMatch(/^FAIL +target_config +yours does not work \(no U-Boot prompt/m);
  expect(mended.stdout).toMatch(/='--uboot==>\n.*\n--prefix=\/\n--uboot-init=.*dhcp'\n$/);
  expect([mended.status, await board.sh('ls -A tftproot')]).toEqual([1, '']);
}, 240_000);

test('tries YMODEM on a board with no network', async () => {
  const board = await addProgramBoard(lab, 'target_config=', '', false);
  const { status, stdout } = await board.run('admin', 'check --live');
  expect(stdout).toMatch(/^warn +tftp +.*; for faster loads, .*\nok +ymodem +U-Boot stopped/m);
  expect(stdout).toMatch(/# This works:\ntarget_config='--uboot\n--loader=ymodem'\n$/);
  expect(status).toBe(0);
}, 240_000);

test('names the first step that fails, and what to try', async () => {
  const printing = (text: string) =>
    `[ -p line ] || mkfifo line
    console_cmd='cat line; cat >/dev/null' reset_cmd='printf "${text}" >line'`;
  const boards = {
    'FAIL  power .*status 1: no relay; try the command by hand': `console_cmd=cat on_cmd='echo no relay; false'`,
    'FAIL  console .*ttyUSB9.*see that the port exists': `console_cmd='picocom -q /dev/ttyUSB9' reset_cmd=true`,
    'FAIL  reset .*reset_cmd is not set': 'console_cmd=cat',
    'FAIL  console .*nothing came .*TX, RX': 'console_cmd=cat reset_cmd=true',
    'FAIL  reset .*answers keys': `console_cmd='head -c1; echo login:; cat' reset_cmd=true`,
    'FAIL  speed .*try a lower speed': printing('\\200\\370\\0\\200x\\376'),
    'FAIL  speed .*try a higher speed': printing('\\215\\344\\251\\222x\\23'),
    'FAIL  bootloader .*last line was "hello"': printing('hello'),
    "warn  tftp .*\n\n# This is untried:\ntarget_config='--pxelinux'": printing('PXELINUX 6.04'),
  };
  const runs = Object.entries(boards).map(async ([lastStep, config]) => {
    const { status, stdout } = await localShell(config).runAs('root admin', 'check --live');
    expect(stdout).toMatch(new RegExp(`^${lastStep}.*\n(?!.)`, 'm'));
    expect(status).toBe(lastStep.startsWith('FAIL') ? 1 : 0);
  });
  await Promise.all(runs);
});
