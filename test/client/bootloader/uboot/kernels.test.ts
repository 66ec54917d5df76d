// Kernels as people build them, on Debian's U-Boot.
import { execFileSync } from 'node:child_process';
import { mkdirSync, readFileSync, symlinkSync, truncateSync, writeFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { kernelPath, makeInitrdCommand } from '../../../../demo/board.ts';
import { compileTree, mkimage, modelOverlay, plainImage, zImage } from '../../../lab/kernels.ts';
import { project } from '../../../lab/project.ts';

const QEMU = {
  arm: 'qemu-system-arm -bios /usr/lib/u-boot/qemu_arm/u-boot.bin',
  arm64: 'qemu-system-aarch64 -cpu cortex-a53 -bios /usr/lib/u-boot/qemu_arm64/u-boot.bin',
};
const MACHINE = '-M virt -m 256 -display none';
const NETWORK = '-netdev user,id=n,tftp=.,restrict=on -device virtio-net-device,netdev=n';
const FDT_ADDRESS = 'uboot setenv fdt_addr_r 0x43000000';
const TREE = compileTree('/ { compatible = "linux,dummy-virt"; chosen {}; };');

/** The board's TFTP root is the build folder. */
function board(files, architecture = 'arm', moreFlags = '') {
  const build = project(files);
  const flags = [
    `--remote-cmd=${moreFlags}exec ${QEMU[architecture]} ${MACHINE} ${NETWORK} -serial stdio`,
    '--uboot',
    '--uboot-init=setenv ipaddr 10.0.2.15; setenv serverip 10.0.2.2',
  ];
  const boot = (script: string[], args = ['--exiton=Starting kernel'], options = {}) => {
    writeFileSync(build.path('s'), script.join('\n'));
    return build.novaboot(['s', ...flags, ...args], options);
  };
  return { ...build, boot };
}

async function booted(running) {
  const { status, stdout, output } = await running;
  expect(status, output).toBe(0);
  return stdout;
}

async function refused(running) {
  const { status, stderr, output } = await running;
  expect(status, output).toBe(2);
  return stderr;
}

/** As U-Boot prints it. gzip keeps the same sum in its trailer. */
const crc32 = (bytes: Buffer) => gzipSync(bytes).subarray(-8, -4).reverse().toString('hex');

test('an Image.gz that has grown into the ramdisk boots with overlays of both kinds', async () => {
  const init = '#!/bin/sh\necho "overlay sees $(cat /greeting) $(cat /opt/more/file)."\nread _\n';
  const build = board(
    {
      'Image.gz': gzipSync(readFileSync(kernelPath('arm64')), { level: 1 }),
      'name.dtbo': modelOverlay('Our board'),
      'first/init': init,
      'first/opt/more/file': 'first',
      'second/file': 'second',
    },
    'arm64',
  );
  const [program, ...args] = makeInitrdCommand('arm64', build.path('initrd.gz'));
  execFileSync(program, [...args, 'initrd']);
  const [qemu, ...flags] = `${QEMU.arm64} ${MACHINE} -nic none -M dumpdtb=virt.dtb`.split(' ');
  execFileSync(qemu, flags, { cwd: build.folder, stdio: 'pipe' });
  const script = [
    'uboot setenv ramdisk_addr_r 0x40800000; setenv fdt_addr_r 0x46000000',
    'load Image.gz console=ttyAMA0',
    ...['load virt.dtb', 'load name.dtbo', 'load initrd.gz'],
    ...['overlay first', 'overlay second /opt/more'],
  ];
  const output = await booted(
    build.boot(script, ['--exiton-re=overlay sees .*\\.', '--failon=panic']),
  );
  expect(output).toContain('=> unzip');
  expect(output).toContain('Machine model: Our board');
  expect(output).toContain('overlay sees initrd second.');
});

test.each([
  ["at the board's address", ['uboot setenv kernel_comp_addr_r 0x48000000'], '_size 0x'],
  [
    'at one that we choose',
    ['UBOOT_CMD=booti ${kernel_addr_r} - $fdtcontroladdr'],
    '_r 0x40600000',
  ],
])('booti itself unpacks an Image.gz %s', async (_, lines, setting) => {
  const build = board({ 'Image.gz': gzipSync(plainImage('ARM\x64')) }, 'arm64');
  const output = await booted(build.boot([...lines, 'load Image.gz']));
  expect(output).toContain('Uncompressing Kernel Image');
  expect(/^=> printenv.*?^=> (setenv .*?)\r/ms.exec(output)[1]).toContain(setting);
});

test('a ramdisk moves from where a zImage will unpack, if U-Boot would leave it there', async () => {
  const build = board({ k: readFileSync(kernelPath('armhf')), rd: 'ramdisk' });
  const script = ['uboot setenv ramdisk_addr_r 0x41000000', 'load k', 'load rd'];
  expect(await booted(build.boot(script))).toMatch(/=> setenv ramdisk_addr_r 0x42\w00000/);
});

describe('a FIT image', () => {
  function fitBoard(flags = '') {
    const build = board({ k: zImage(), rd: 'ramdisk', 'a.dtb': TREE, 'more/file': 'x' });
    mkimage(build.folder, `-f auto -T kernel -d k -b a.dtb -i rd${flags} fit`);
    return build;
  }

  test.each([
    ['and device tree', [], 'Loading fdt from FIT'],
    ["beside the script's device tree", [FDT_ADDRESS, 'load a.dtb'], 'fdt blob at 0x43000000'],
  ])('keeps its ramdisk %s', async (_, lines, tree) => {
    const output = await booted(fitBoard().boot(['load fit', ...lines]));
    expect(output).toContain('Loading ramdisk from FIT');
    expect(output).toContain(tree);
  });

  test('has its ramdisk extended by an overlay', async () => {
    const build = fitBoard(' -E');
    const args = ['--uboot-cmd=crc32 44000000 ${filesize}', '--exiton-re===> \\w{8}'];
    const output = await booted(build.boot(['load fit', 'overlay more'], args));
    const archive = readFileSync(build.path(/novaboot-more-\w+\.cpio/.exec(output)[0]));
    expect(output).toContain(`==> ${crc32(Buffer.concat([Buffer.from('ramdisk\0'), archive]))}`);
  });
});

test('a uImage gets a raw initrd and a device tree, although autostart=yes', async () => {
  const build = board({ k: zImage(), 'initrd.gz': Buffer.alloc(0x123), 'a.dtb': TREE });
  mkimage(build.folder, '-T kernel -d k uImage');
  const script = ['uboot setenv autostart yes', FDT_ADDRESS, 'load uImage a=1'];
  const output = await booted(build.boot([...script, 'load a.dtb', 'load initrd.gz']));
  expect(output).toMatch(/setenv bootargs a=1\s+=> bootm \S+ \S+:123 \S+\s.*Starting kernel/s);
});

test("initrds are joined in order, without a uImage's header or the memory's old bytes", async () => {
  const build = board({ k: zImage(), one: 'first', two: 'second', three: 'third' });
  mkimage(build.folder, '-T ramdisk -d two uInitrd');
  const script = ['uboot mw.b 44000000 ff 100', 'load k', 'load one', 'load uInitrd', 'load three'];
  const args = ['--uboot-cmd=crc32 44000000 ${filesize}', '--exiton-re===> \\w{8}'];
  const joined = Buffer.from(`first${'\0'.repeat(3 + 64)}second\0\0third`);
  expect(await booted(build.boot(script, args))).toContain(`==> ${crc32(joined)}`);
});

describe('what cannot be loaded is bad usage, and named:', () => {
  const files = { k: zImage(0x2000), blob: Buffer.alloc(0x2000), rd: 'ramdisk' };

  test.each(['k', 'blob'])('an address inside the kernel %s', async (kernel) => {
    const args = ['--uboot-addr=ramdisk=0x40401000'];
    expect(await refused(board(files).boot([`load ${kernel}`, 'load rd'], args))).toBe(
      `novaboot: ${kernel} (0x40400000 to 0x40402000) and rd (0x40401000 to 0x40401007) ` +
        'overlap in memory; try --uboot-addr ramdisk=0x40600000\n',
    );
  });

  test('a missing ramdisk_addr_r', async () => {
    const script = ['load k', 'load rd', 'uboot setenv ramdisk_addr_r'];
    expect(await refused(board(files).boot(script))).toBe(
      'novaboot: s:2: the board has no ramdisk_addr_r for rd; give --uboot-addr ramdisk=ADDRESS\n',
    );
  });

  test('an initrd that is too big', async () => {
    const build = board(files);
    truncateSync(build.path('rd'), 1 << 20);
    const script = ['load k', 'load rd', 'uboot setenv ramdisk_addr_r 0x4fff0000'];
    expect(await refused(build.boot(script))).toMatch(
      /^novaboot: s:2: rd of 1048576 bytes does not fit at \S+ .*reserved memory/,
    );
  });

  test('a path that U-Boot cuts', async () => {
    const name = 'k'.repeat(150);
    expect(await refused(board({ [name]: zImage() }).boot([`load ${name}`]))).toContain(
      'is too long: U-Boot cut it at 127 characters',
    );
  });

  test('a device tree overlay, with neither fdtoverlay here nor fdt apply there', async () => {
    const build = board({ ...files, 'a.dtb': TREE, 'b.dtbo': modelOverlay('x') });
    mkdirSync(build.path('bin'));
    for (const path of ['/usr/bin/qemu-system-arm', '/bin/stty', '/bin/rm']) {
      symlinkSync(path, build.path(`bin/${path.split('/').at(-1)}`));
    }
    const script = ['load k', 'load a.dtb', 'load b.dtbo', FDT_ADDRESS];
    const running = build.boot(script, [], { env: { PATH: build.path('bin') } });
    expect(await refused(running)).toMatch(/s:3: U-Boot answers "fdt apply .*device-tree-compiler/);
  });
});

test('a console command that is slow to start survives our Ctrl-C', async () => {
  // The command goes on only once it has read a Ctrl-C.
  const slow = 'stty -icanon; until [ "$(head -c 1)" = "$(printf \'\\3\')" ]; do :; done; ';
  expect(await booted(board({ k: zImage() }, 'arm', slow).boot(['load k']))).toContain('=> bootz');
});
