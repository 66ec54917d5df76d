// Faults that Debian's U-Boot can show. Its own system is an `echo` of the awaited text.
import { readFileSync, writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { type Architecture, qemuCommand } from '../../../../demo/board.ts';
import { compileTree } from '../../../lab/kernels.ts';
import { run, start } from '../../../lab/program.ts';
import { project } from '../../../lab/project.ts';

const CONSOLE = 'stty raw -echo; exec socat - UNIX-CONNECT:serial,retry=600,interval=0.05';
const MONITOR = 'socat -t 30 - UNIX-CONNECT:monitor,retry=600,interval=0.05';
/** QEMU drops what the board prints before CONSOLE has connected. */
const RESET =
  `until echo info chardev | ${MONITOR} | grep -q 'serial0: filename=unix:'; do sleep 0.02; done; ` +
  `printf 'system_reset\\ncont\\n' | ${MONITOR} >/dev/null`;
const OWN_SYSTEM = { 'bootcmd=run distro_bootcmd': 'bootcmd=echo TESTS PASSED;' };
const DHCP = '--uboot-init=setenv autoload no; dhcp';

/** The same build, with some of its texts replaced by others of their length. */
function patched(path: string, changes: Record<string, string>) {
  let image = readFileSync(path, 'latin1');
  for (const [text, replacement] of Object.entries(changes)) {
    expect([image.includes(text), replacement.length]).toEqual([true, text.length]);
    image = image.replaceAll(text, replacement);
  }
  return Buffer.from(image, 'latin1');
}

function board(architecture: Architecture, changes: Record<string, string>) {
  const qemu = qemuCommand(architecture);
  const original = qemu[qemu.indexOf('-bios') + 1];
  const home = project({ 'u-boot.bin': patched(original, changes), 'tftproot/.keep': '' });
  start(
    qemu.map((word) => (word === original ? 'u-boot.bin' : word)),
    { cwd: home.folder },
  );
  const bootScript = (input: string, kernel: Buffer, ...args: string[]) => {
    writeFileSync(home.path('tftproot/k'), kernel);
    const connection = [`--remote-cmd=${CONSOLE}`, `--reset-cmd=${RESET}`, '--build-dir=tftproot'];
    const goal = ['--exiton=TESTS PASSED', '--exiton-timeout=90'];
    return home.novaboot([...connection, '--uboot', DHCP, ...goal, ...args], { input });
  };
  const boot = (kernel: Buffer, ...args: string[]) => bootScript('load k', kernel, ...args);
  return { original, boot, bootScript };
}

/** A zImage that consists of these ARM instructions. */
function zImage(...instructions: number[]) {
  const image = Buffer.alloc(4096);
  instructions.forEach((word, index) => image.writeUInt32LE(word, 4 * index));
  image.writeUInt32LE(0x016f2818, 0x24);
  image.writeUInt32LE(image.length, 0x2c);
  return image;
}

const UNDEFINED = zImage(0xe7f000f0);
/** Prints "@" on the UART, and spins. */
const PRINTS_AT = zImage(0xe3a00409, 0xe3a01040, 0xe5801000, 0xeafffffe);

test('on a board with a delay of 0, no fault passes', async () => {
  const { boot } = board('armhf', { ...OWN_SYSTEM, 'bootdelay=2': 'bootdelay=0' });
  const fails = async (status: number, message: RegExp, ...args: string[]) => {
    const result = await boot(UNDEFINED, ...args);
    expect([result.stderr, result.status], result.stdout).toEqual([
      expect.stringMatching(message),
      status,
    ]);
  };
  await fails(5, /^novaboot: the board restarted after the boot command/);
  expect((await boot(UNDEFINED, '--allow-reboot')).stdout).toMatch(
    /undefined instruction[^]*TESTS PASSED/,
  );
  await fails(4, /U-Boot crashed during "md 0xb000000"/, '--uboot-init=md 0xb000000');

  // The kernel is left in RAM, and the board at its prompt.
  expect((await boot(UNDEFINED, '--uboot-cmd=echo TESTS PASSED')).status).toBe(0);
  const deadPort = '--uboot-init=setenv ethrotate no; setenv ethact eth1';
  await fails(4, /cannot load k: tftpboot returned without a word/, '--no-reset', deadPort);

  const late = await boot(
    PRINTS_AT,
    // The reset comes only once the client has found the old prompt.
    '--log=late.log',
    `--reset-cmd=(until grep -q INTERRUPT late.log; do sleep 0.05; done; ${RESET}) >/dev/null 2>&1 &`,
    '--exiton-re=^@',
  );
  expect(late.stdout).toMatch(/<INTERRUPT>[^]*U-Boot 20[^]*Starting kernel[^]*\n@/);
  expect(late).toMatchObject({ stderr: '', status: 0 });
}, 300_000);

test('a reset that lands after the prompt of a power-on spoils no boot', async () => {
  const { boot } = board('armhf', {});
  // Only the first time, U-Boot waits for the reset. RAM keeps the mark through that.
  const waitOnce = 'if itest.l *0x45000000 != 1; then mw.l 0x45000000 1; echo waits; sleep 9; fi';
  const lateReset = `(until grep -q ^waits log; do sleep 0.02; done; ${RESET}) >/dev/null 2>&1 &`;
  const result = await boot(
    PRINTS_AT,
    '--log=log',
    // The board is off, so the first of these is its power-on.
    `--reset-cmd=${RESET}; ${lateReset}`,
    `--uboot-init=${waitOnce}`,
    '--exiton-re=^@',
  );
  expect(result.stdout).toMatch(/U-Boot 20[^]*=> setenv[^]*U-Boot 20[^]*Starting kernel[^]*\n@/);
  expect(result).toMatchObject({ stderr: '', status: 0 });
}, 300_000);

test('each line that U-Boot refuses fails the run, and no other does', async () => {
  const { bootScript } = board('armhf', {});
  const good = [
    ...['if false; then echo a; fi', 'test -n "" && echo a', 'oops || true', 'help nothing'],
    ...['setenv nothing', 'usb start', 'echo Usage: a', "setenv later 'oops; tftpboot 0 none'"],
    ...['false', 'echo $?', 'setenv autoload yes; dhcp', 'tftpboot 0x41000000 none || true'],
    ...["setenv mine 'if printenv none; then oops; fi'", 'run mine', 'dhcp; tftpboot 0x41000000 k'],
  ];
  const script = [...good.map((line) => `uboot ${line}`), 'load k'].join('\n');
  const passed = await bootScript(script, PRINTS_AT, '--exiton-re=^@');
  expect([passed.stderr, passed.status], passed.stdout).toEqual(['', 0]);

  const bad = [
    ['false', 5, /refused "false": exit code 1/],
    ['false || false', 5, /exit code 1/],
    ['oops; echo a', 5, /Unknown command 'oops'/],
    ['oops; false || true', 5, /Unknown command 'oops'/],
    ['source 0x41000000', 5, /[Ii]mage format/],
    ['load virtio 0 0x41000000 k; true', 5, /Bad device/],
    ['fdt addr 0x100; true', 5, /FDT_ERR_BADMAGIC/],
    ["setenv mine 'oops; true'\nuboot run mine", 5, /Unknown command 'oops'/],
    ['tftpboot 0x41000000 k; tftpboot 0x41000000 none; true', 4, /File not found/],
    ['oops || true; tftpboot 0x41000000 none', 4, /File not found/],
  ] as const;
  for (const [index, [line, status, cause]] of bad.entries()) {
    const reset = index > 0 ? ['--no-reset'] : [];
    const result = await bootScript(`uboot ${line}\nload k`, PRINTS_AT, ...reset);
    expect([result.stderr, result.status], line).toEqual([expect.stringMatching(cause), status]);
  }
}, 300_000);

test('a boot command that goes on after a failure starts no stale kernel unnoticed', async () => {
  const { bootScript } = board('armhf', {});
  const fetch = "uboot setenv fetch 'tftpboot ${kernel_addr_r} ${file}'; setenv file none";
  for (const [first, status] of [
    ['tftpboot $kernel_addr k; tftpboot $kernel_addr none', 4],
    ['run fetch', 4],
    ['load virtio 0 $kernel_addr k', 5],
    ['oops', 5],
    ['run fetch || tftpboot $kernel_addr k', 0],
    ['setenv file k; run fetch', 0],
  ] as const) {
    const command = `UBOOT_CMD=${first}; bootz $kernel_addr - \${fdtcontroladdr}`;
    const result = await bootScript(`${fetch}\n${command}\nload k`, PRINTS_AT, '--exiton-re=^@');
    expect(result.status, result.output).toBe(status);
  }
}, 300_000);

test('a kernel whose appended tree would hide its arguments is refused', async () => {
  const { boot } = board('armhf', {});
  const kernel = Buffer.concat([PRINTS_AT, compileTree('/ { };')]);
  for (const command of [[], ['--uboot-cmd=bootz $kernel_addr - ${fdtcontroladdr}']]) {
    const { stderr, status } = await boot(kernel, '-a', 'a=1', '--exiton-re=^@', ...command);
    expect([stderr, status]).toEqual([expect.stringContaining('without --append-dtb'), 2]);
  }
}, 300_000);

test('a U-Boot with another banner may be what we boot', async () => {
  const { boot, original } = board('arm64', {});
  const other = patched(original, {
    ...OWN_SYSTEM,
    'U-Boot 20': 'U-Boot 30',
    'bootdelay=2': 'bootdelay=0',
  });
  const { folder, path } = project({ other });
  const wrap = '-A arm64 -O linux -T kernel -C none -a 0x48000000 -d other uImage';
  await run(['mkimage', ...wrap.split(' ')], { cwd: folder });
  const command = '--uboot-cmd=bootm $kernel_addr - ${fdtcontroladdr}';
  const { stdout, stderr, status } = await boot(readFileSync(path('uImage')), command);
  expect([stderr, status], stdout).toEqual(['', 0]);
  expect(stdout).toMatch(/U-Boot 30[^]*stop autoboot/);
}, 300_000);
