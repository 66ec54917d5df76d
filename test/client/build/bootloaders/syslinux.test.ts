import { execFileSync } from 'node:child_process';
import { existsSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import {
  EARLY_CONSOLE,
  initrdSize,
  multibootReport,
  PC,
  pcProject,
  pxeBoot,
} from '../../../lab/pc.ts';
import { scratchFolder, start } from '../../../lab/program.ts';

const SERIAL = '--syslinux-preamble=SERIAL 0 115200';
const files = {
  nul: 'LABEL=A multiboot kernel\nHELP=It prints its modules.\nload mb a=1,2;b\nload d/m=1 x\n',
  linux: `load bzImage ${EARLY_CONSOLE} a="b c";$d\nload one\nload two\n`,
  'd/m=1': 'module',
  one: Buffer.alloc(4096),
  two: Buffer.alloc(8192),
};

describe('--iso', () => {
  test('boots one script, from a folder with an awkward name', async () => {
    const build = pcProject(files, 'my build=1,\\2');
    const client = await build.run(['nul', '--iso', '--qemu']);
    expect(multibootReport(client.stdout), client.stderr).toEqual([
      'kernel [/mb a=1,2;b]',
      'module [/d/m=1 x] holds [module]',
    ]);
    expect(client.status).toBe(0);
    expect(existsSync(build.path('nul.iso'))).toBe(true);
  });

  test('shows a menu of several, and boots the chosen one', async () => {
    const build = pcProject(files);
    const noTimeout = '--syslinux-preamble=TIMEOUT 0';
    const client = await build.run(['nul', 'linux', '--iso=out/menu.iso', SERIAL, noTimeout]);
    expect(client).toMatchObject({ status: 0, stdout: '' });
    const pc = start([...PC, '-cdrom', build.path('out/menu.iso')]);
    await pc.sees('A multiboot kernel');
    await pc.sees('It prints its modules.');
    pc.type('\x0e\r');
    await pc.sees(/Kernel command line: .* a="b c";\$d initrd=\/one,\/two\r/);
    expect(initrdSize(pc.stdout)).toBe(12288);
  });

  test('keeps files of the same name apart, and times out into the first script', async () => {
    const script = (folder: string) => `BUILDDIR=${folder}\nload ../mb\nload m\nload ../m\n`;
    const build = pcProject({ a: script('x'), b: script('y'), m: 'top', 'x/m': 'x', 'y/m': 'y' });
    const client = await build.run(['a', 'b', '--iso', '--qemu', '--syslinux-preamble=TIMEOUT 1']);
    expect(multibootReport(client.stdout)?.slice(1), client.stderr).toEqual([
      'module [/m] holds [x]',
      'module [/2/m] holds [top]',
    ]);
  });

  test('holds files in deep folders, and hidden ones', async () => {
    const deep = 'a/b/c/d/e/f/g/h/i/.Long-name.of.a.file';
    const client = await pcProject({ s: `load mb\nload ${deep}\n`, [deep]: 'deep' }).run([
      's',
      '--iso',
      '--qemu',
    ]);
    expect(multibootReport(client.stdout)?.[1]).toBe(`module [/${deep}] holds [deep]`);
  });

  test('refuses an empty module, at which ISOLINUX would stop', async () => {
    const client = await pcProject({ s: 'load mb\nload m\n', m: '' }).run(['s', '--iso', '--qemu']);
    expect(client.stderr).toBe('novaboot: s:2: Syslinux cannot load m, which is empty\n');
  });

  test('warns of an empty kernel, and makes an image that is not booted at once', async () => {
    const build = pcProject({ s: 'load k\n', k: '' });
    const client = await build.run(['s', '--iso', '--gen-only']);
    expect(client.stderr).toContain('warning: s:1: Syslinux cannot load k, which is empty\n');
    expect([client.status, existsSync(build.path('s.iso'))]).toEqual([0, true]);
  });

  test('names a missing file', async () => {
    const client = await pcProject({ s: 'load mb\nload gone\n' }).run(['s', '--iso']);
    expect(client.stderr).toMatch(/^novaboot: s:2: cannot read gone in .*: no such file\n$/);
    expect(client.status).toBe(2);
  });
});

describe('--pxelinux', () => {
  test('deploys all that a menu and a multiboot kernel need', async () => {
    const root = scratchFolder();
    const client = await pcProject(files).run([
      'nul',
      'linux',
      '--pxelinux',
      SERIAL,
      '--copy',
      root,
    ]);
    expect(client.status, client.stderr).toBe(0);
    const pc = await pxeBoot(root, 'pxelinux.0').sees('It prints its modules.');
    pc.type('\r');
    await pc.sees('kernel done');
    expect(multibootReport(pc.stdout)?.[1]).toBe('module [d/m=1 x] holds [module]');
  });

  test.each([
    ['linux', 'Kernel command line: '],
    ['nul', 'holds [module]'],
  ])("boots %s from a board's folder under the TFTP root", async (script, text) => {
    const root = scratchFolder();
    const args = [script, '--pxelinux', '--prefix=/board/', '--copy', join(root, 'board')];
    expect((await pcProject(files).run(args)).status).toBe(0);
    expect((await pxeBoot(root, '/board/pxelinux.0').sees(text)).stdout).toContain(text);
  });
});

describe('--extlinux', () => {
  test('boots Linux from a disk through Syslinux', async () => {
    const [root, disk] = [scratchFolder(), join(scratchFolder(), 'disk')];
    const args = ['linux', '--extlinux=syslinux/syslinux.cfg', '--copy', root];
    expect((await pcProject(files).run(args)).status).toBe(0);
    execFileSync('mformat', ['-C', '-T', '32768', '-h', '16', '-s', '32', '-i', disk]);
    execFileSync('mcopy', ['-s', '-i', disk, 'bzImage', 'one', 'two', 'syslinux', '::'], {
      cwd: root,
    });
    execFileSync('syslinux', ['--install', disk]);
    const pc = await start([...PC, '-drive', `format=raw,file=${disk}`]).sees(
      'Kernel command line',
    );
    expect(initrdSize(pc.stdout)).toBe(12288);
  });

  test("boots Linux with its device tree and initrds through U-Boot's distro boot", async () => {
    const kernel = '/usr/lib/debian-installer/images/12/armhf/text/debian-installer/armhf/vmlinuz';
    const build = pcProject({
      board:
        'HELP=Default other\nload zImage earlycon=pl011,0x9000000 a=1;b\nload virt.dtb\n' +
        'load one\noverlay more\n',
      one: Buffer.alloc(5),
      'more/file': '',
      other: 'load zImage other\n',
    });
    execFileSync('ln', ['-s', kernel, build.path('zImage')]);
    const board = ['qemu-system-arm', '-m', '256', '-nic', 'none', '-display', 'none'];
    const uboot = ['-bios', '/usr/lib/u-boot/qemu_arm/u-boot.bin'];
    const dump = [...board.slice(1), ...uboot, '-M', `virt,dumpdtb=${build.path('virt.dtb')}`];
    execFileSync(board[0], dump, { stdio: 'ignore' });
    execFileSync('sed', ['-i', 's/linux,dummy-virt/linux,our-ownfdt/g', build.path('virt.dtb')]);
    const root = scratchFolder();
    const client = await build.run([
      'board',
      'other',
      '--extlinux',
      '--syslinux-preamble=TIMEOUT 1',
      '--copy',
      root,
    ]);
    expect(client.status, client.stderr).toBe(0);
    const disk = ['-drive', `if=virtio,format=raw,readonly=on,file=fat:${root}`];
    const running = start([...board, '-M', 'virt', ...uboot, '-serial', 'stdio', ...disk]);
    // This U-Boot has no place of its own for a device tree. The spaces stop its countdown.
    running.type(`${' '.repeat(64)}setenv fdt_addr_r 0x48000000; boot\n`);
    await running.sees('Kernel command line: earlycon=pl011,0x9000000 a=1;b');
    // U-Boot takes one initrd: the 5 bytes, padded, and the overlay's three headers.
    const [joined] = /\/novaboot-one-\w+\.initrd/.exec(running.stdout);
    expect(statSync(join(root, joined)).size).toBe(8 + 2 * 116 + 124);
    expect(running.stdout).toContain('Machine model: linux,our-ownfdt');
  });
});
