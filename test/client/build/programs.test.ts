// Programs in the place of a script: what is refused before any board, and what QEMU starts.
import { execFileSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { inspectImage } from '../../../client/build/kernel/image.ts';
import { flawOf } from '../../../client/build/kernel/program.ts';
import { buildProgram, wrapProgram } from '../../lab/bare-program.ts';
import { zImage } from '../../lab/kernels.ts';
import { multibootReport, pcProject } from '../../lab/pc.ts';
import { project } from '../../lab/project.ts';

const ELF = buildProgram({ then: 'hangs' });
const RAW = buildProgram({ then: 'hangs', format: 'raw' });
const UIMAGE = wrapProgram(RAW, '-O rtems -T kernel -C none');
const FIT = wrapProgram(gzipSync(RAW), '-f auto -O rtems -T kernel -C gzip');

test.each([
  ['app.elf', '', 'is empty'],
  ['app.elf', ELF.subarray(0, 3), 'is cut short'],
  ['app', ELF.subarray(0, -1), 'is cut short'],
  ['app', UIMAGE.subarray(0, -1), 'is cut short'],
  ['app', FIT.subarray(0, 300), 'is cut short'],
  ['app.elf', buildProgram({ format: 'object' }), 'is an object file'],
  ['app.elf', readFileSync('/bin/true'), 'is a program for Linux'],
  ['app.elf', readFileSync('/sbin/ldconfig'), 'is a program for Linux'],
  ['app.elf', gzipSync(ELF), 'is an archive'],
  ['app.elf', RAW, 'is no ELF file'],
  ['APP.ELF', 'run touch ran\n', 'is text, and no program'],
])('%s is refused before any login (%#)', async (name, content, cause) => {
  const { refusal } = project({ [name]: content });
  const args = [name, '--ssh=nobody@nowhere.invalid', '--load-address=0'];
  expect(await refusal(args)).toContain(`novaboot: ${name} ${cause}`);
});

test('a raw binary needs a good address, and a script is none', async () => {
  const { refusal, output } = project({ app: RAW, s: 'load k \x1b\x03\n' });
  expect(await refusal(['app'])).toContain('give --load-address');
  expect(await refusal(['app', '--load-address=1;reset'])).toContain('must be hexadecimal');
  expect(await refusal(['app', '--loader=kermit'])).toContain('tftp or ymodem');
  expect(await output(['s', '--load-address=0', '--dump'])).toMatch(/^k /);
});

test("another system's image gets no root, and its place in a menu", async () => {
  const { refusal, output, read } = project({ app: UIMAGE, s: 'load app\n' });
  expect(await refusal(['app', '--root=.'])).toContain('--root needs Linux');
  await output(['s', '--pxelinux', '--gen-only']);
  expect(read('pxelinux.cfg/default')).not.toContain('mboot');
});

test('no damage to a file makes its inspection throw', () => {
  const path = project().path('damaged');
  const changes = fc.array(fc.tuple(fc.nat(400), fc.constantFrom(0, 1, 0x7f, 0xff)));
  fc.assert(
    fc.property(fc.constantFrom(ELF, UIMAGE, FIT), changes, (whole, bytes) => {
      const damaged = Buffer.from(whole);
      for (const [place, byte] of bytes) damaged[place] = byte;
      writeFileSync(path, damaged);
      expect(flawOf(path, inspectImage(path)) ?? 'is fine').toMatch(/^(is|has) /);
    }),
  );
});

test("vmlinux stands for its build's image", async () => {
  const { folder, output, refusal } = project({
    'code.s':
      '.global _start\n_start: nop\n.section .init.data\n.byte 0\n.section __param\n.byte 0\n',
    'build/.config': 'CONFIG_ARM=y\n',
    'build/arch/arm/boot/zImage': zImage(),
  });
  const link = 'arm-linux-gnueabihf-gcc -nostdlib -static code.s -o vmlinux && cp vmlinux build';
  execFileSync('sh', ['-c', link], { cwd: folder });
  expect(await output(['build/vmlinux', '--dump'])).toBe('arch/arm/boot/zImage\n');
  expect(await refusal(['vmlinux'])).toContain("boot its build's arch/arm/boot/zImage");
});

test.each([
  ['an ELF file', ELF, []],
  ['a uImage', UIMAGE, []],
  ['a packed FIT', FIT, []],
  [
    'a raw binary',
    RAW,
    ['--load-address=41000000', '--qemu=qemu-system-arm -M virt -m 256 -nic none'],
  ],
])('QEMU starts %s', async (_, app, args) => {
  const { status, stderr } = await project({ app }).novaboot(['app', '--exiton=PASSED', ...args]);
  expect(status, stderr).toBe(0);
  expect(stderr).not.toMatch(/console=|-initrd/);
});

test('QEMU starts a multiboot kernel as one', async () => {
  const { stdout } = await pcProject().run(['mb', '-a', 'word', '--exiton-re=word.*\\]']);
  expect(multibootReport(stdout)).toEqual(['kernel [mb word]']);
});
