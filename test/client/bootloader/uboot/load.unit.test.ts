// The commands for what Debian's U-Boot cannot show, and the rules behind all of them.
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { planFiles } from '../../../../client/bootloader/plan-files.ts';
import { bootCommands } from '../../../../client/bootloader/uboot/commands.ts';
import { loadKernel } from '../../../../client/bootloader/uboot/load.ts';
import { arrange, overlap } from '../../../../client/bootloader/uboot/loading/memory.ts';
import { inspectImage } from '../../../../client/build/kernel/image.ts';
import { plainImage, zImage } from '../../../lab/kernels.ts';
import { project } from '../../../lab/project.ts';
import { testScope } from '../../../lab/scope.ts';

const VARIABLES = 'kernel_addr_r=0x80200000\nfdt_addr_r=88000000\nramdisk_addr_r=0x88300000\n';

function uImage(architecture: number, type = 2, sizes: number[] = []) {
  const header = Buffer.alloc(100);
  header.write('27051956', 'hex');
  header.set([architecture, type], 29);
  sizes.forEach((size, index) => header.writeUInt32BE(size, 64 + 4 * index));
  return header;
}

/** All that is typed, to a board that has VARIABLES and answers nothing else. */
async function typed(
  files: Record<string, Buffer | string>,
  startCommand?: string,
  { io } = testScope(),
) {
  const modules = Object.keys(files).map((file) => ({ file, args: '', where: 's:1' }));
  const plan = { name: 's', buildDir: project(files).folder, modules, variables: {} };
  const commands: string[] = [];
  const run = async (command) => {
    commands.push(command);
    return command.startsWith('printenv') ? VARIABLES : '';
  };
  const load = async ({ onServer, image }, address) => {
    await run(`tftpboot ${address} ${onServer}`);
    return { size: image.size };
  };
  const start = await loadKernel(
    { run, io, loader: { load } },
    bootCommands(planFiles(plan, {}, 'U-Boot'), plan, { 'uboot-cmd': startCommand }),
  );
  return [...commands, start].map((command) => command.replace(/\$\{(\w)\w+_addr_r\}/g, '$1'));
}

const rd = Buffer.alloc(300);

test.each([
  ['a zImage', { k: zImage(), rd }, 'bootz k r:12c ${fdtcontroladdr}'],
  ['an arm64 Image', { k: plainImage('ARM\x64'), rd }, 'booti k r:12c ${fdtcontroladdr}'],
  ['a RISC-V Image.gz', { k: gzipSync(plainImage('RSC\x05')) }, 'booti k - ${fdtcontroladdr}'],
  ['an Image.zst', { 'Image.zst': 'packed', 'a.dtb': '' }, 'booti k - f'],
  ['an ARM uImage and uInitrd', { k: uImage(2), rd: uImage(2, 3) }, 'bootm k r '],
  ['an arm64 uImage', { k: uImage(22), rd }, 'bootm k r:12c ${fdtcontroladdr}'],
  ['a uImage that holds a ramdisk', { k: uImage(2, 4, [5, 6]) }, 'bootm k'],
  ['a FIT and an initrd', { k: Buffer.from('d00dfeed', 'hex'), rd }, 'bootm k r:12c '],
])('%s gets its own boot command', async (_, files, command) => {
  expect((await typed(files)).at(-1)).toBe(command);
});

test('an unknown kernel gets the downloads and nothing else', async () => {
  expect(await typed({ k: 'text', rd, 'a.dtb': '' })).toEqual([
    ...['tftpboot k k', 'tftpboot f a.dtb', 'tftpboot r rd'],
    ...['setenv bootargs ', 'bootm k r f'],
  ]);
});

test.each([
  ['bootm $kernel_addr $ramdisk_addr', 'bootm k r:258'],
  ['bootz ${kernel_addr_r} ${ramdisk_addr_r} x', 'bootz k r:258 x'],
  ['bootz $kernel_addr $ramdisk_addr_r:${filesize}', 'bootz k $ramdisk_addr_r:${filesize}'],
])("joined initrds have their size in the user's %s", async (given, command) => {
  expect((await typed({ k: 'text', rd, more: rd }, given)).slice(2)).toEqual([
    ...['tftpboot r rd', 'tftpboot 0x8830012c more', 'setenv filesize 258'],
    ...['setenv bootargs ', command],
  ]);
});

test('U-Boot applies an overlay that is left to it, behind the grown tree', async () => {
  expect((await typed({ k: zImage(), 'a.dtb': rd, 'b.dtbo': rd })).slice(2, -2)).toEqual([
    ...['tftpboot f a.dtb', 'fdt addr 0x88000000', 'fdt resize 0x1012c'],
    ...['tftpboot 0x88020000 b.dtbo', 'fdt apply 0x88020000'],
  ]);
});

test('a file moves out of the memory that the kernel takes once it runs', async () => {
  const scope = testScope();
  const commands = await typed(
    { k: plainImage('ARM\x64', 0x8000000), 'a.dtb': rd },
    undefined,
    scope,
  );
  expect(commands[1]).toBe('setenv fdt_addr_r 0x88200000');
  expect(scope.printed.stderr).toContain('a.dtb would overlap another file at fdt_addr_r');
});

test('a boot command that names the old place of a moved file is refused', async () => {
  const files = { k: plainImage('ARM\x64', 0x8000000), 'a.dtb': rd };
  await expect(typed(files, 'booti $kernel_addr - 0x88000000')).rejects.toThrow('write $fdt_addr');
});

test('a ramdisk that has to move also leaves room for a zImage to unpack', () => {
  const kernel = { start: 0, size: 8 << 20, unpacksItself: true };
  const [, ramdisk] = arrange([kernel, { start: 6 << 20, size: 1, variable: 'v' }], []);
  expect(ramdisk.start).toBe(48 << 20);
});

test('regions end up apart, or the error names two that overlap', () => {
  const megabytes = (min) => fc.integer({ min, max: 12 }).map((count) => count << 20);
  const span = fc.record({ start: megabytes(0), size: megabytes(1), isMovable: fc.boolean() });
  fc.assert(
    fc.property(fc.tuple(span, span, span), (spans) => {
      const regions = spans.map(({ isMovable, ...span }, index) => ({
        ...span,
        name: String(index),
        variable: index > 0 && isMovable ? 'v' : undefined,
      }));
      const collides = (all) => all.some((a) => all.some((b) => a !== b && overlap(a, b)));
      if (collides(regions.filter(({ variable }) => !variable))) {
        expect(() => arrange(regions, [])).toThrow(/^\d .* and \d .* overlap/);
      } else {
        expect(collides(arrange(regions, []))).toBe(false);
        if (!collides(regions)) expect(arrange(regions, [])).toEqual(regions);
      }
    }),
    { numRuns: 500 },
  );
});

test('a damaged header of any kind is read without an error', () => {
  const magic = fc.constantFrom('27051956', 'd00dfeed', '1f8b0800', '4d5a00007a696d67', '7f454c46');
  const word = fc.constantFrom('00000000', '00000001', '00000003', '00000010', 'ffffffff');
  fc.assert(
    fc.property(magic, fc.array(word, { maxLength: 30, size: 'max' }), (start, words) => {
      const k = Buffer.from(start + words.join(''), 'hex');
      expect(inspectImage(project({ k }).path('k')).size).toBe(k.length);
    }),
  );
});
