import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { kernelPath, makeInitrdCommand } from '../../../../demo/board.ts';
import { project } from '../../../lab/project.ts';

const CONFIG = Buffer.from('a = 1\n\0\0');
const TRAILER = Buffer.concat([CONFIG, Buffer.from('\x08\0\0\0\x19\x01\0\0#BOOTCONFIG\n')]);

/** `lz4` is laid out as Ubuntu's initrds are, and `configured` ends in a bootconfig trailer. */
const MAKE_INITRDS = `
  pack() { (cd "$1" && find . | cpio --quiet -o -H newc); }
  ln linked/one linked/other
  { pack microcode; { gzip -dc initrd.gz; pack linked; } | lz4 -l; } >lz4
  { pack second | gzip; cat trailer; } >configured`;

function awkwardInitrds(lines: string) {
  const build = project({
    s: `load vmlinuz rdinit=/report\n${lines}\noverlay more`,
    vmlinuz: readFileSync(kernelPath('armhf')),
    trailer: TRAILER,
    'microcode/early': 'early',
    'linked/one': 'old',
    'second/late': 'late',
    'more/one': 'new',
    'more/report': '#!/bin/sh\necho "found" $(cat /early /late /one /other) .\nread _\n',
  });
  const [program, ...args] = makeInitrdCommand('armhf', build.path('initrd.gz'));
  execFileSync(program, args);
  execFileSync('sh', ['-ec', MAKE_INITRDS], { cwd: build.folder });
  return build;
}

test('an overlay arrives after LZ4 and a bootconfig trailer, and changes no other hard link', async () => {
  const build = awkwardInitrds('load lz4\nload configured');
  const output = await build.output(['s', '--exiton-re=found .* \\.', '--failon=panic']);
  expect(output).toContain('found earlylatenewold .');
  expect(output).not.toContain('Initramfs unpacking failed');
});

test.each(['lz4', 'configured'])('every bootloader gets one initrd after %s', async (initrd) => {
  const build = awkwardInitrds(`load ${initrd}`);
  await build.output(['s', '--grub2=grub', '--extlinux=extlinux', '--pxelinux', '--gen-only']);
  const [, joined] = /initrd (\S+)\n/.exec(build.read('grub'));
  for (const menu of ['extlinux', 'pxelinux.cfg/default']) {
    expect(build.read(menu)).toMatch(new RegExp(`INITRD /?${joined}\n`));
  }
  const endsInTrailer = readFileSync(build.path(joined)).subarray(-TRAILER.length).equals(TRAILER);
  expect(endsInTrailer).toBe(initrd === 'configured');
});
