import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { compileTree, modelOverlay, zImage } from '../../../lab/kernels.ts';
import { scratchFolder } from '../../../lab/program.ts';
import { project } from '../../../lab/project.ts';

const made = ({ folder, path }) =>
  readdirSync(folder)
    .filter((name) => name.startsWith('novaboot-'))
    .map((name) => readFileSync(path(name)));

describe('an overlay line', () => {
  test('makes an archive that cpio unpacks to the same files, after the build', async () => {
    const files = { 'd/a b/é': 'x'.repeat(3 << 20), 'd/empty': '', 'd/run': '#!/bin/sh\n' };
    const build = project({ s: 'overlay d opt/t\nload k\n', ...files });
    symlinkSync('nowhere', build.path('d/link'));
    writeFileSync(Buffer.from(build.path('d/latin-\xe9\n'), 'latin1'), 'odd');
    await build.output(['s', '--gen-only', '--make=echo built >d/late; mkfifo d/pipe']);
    const cwd = scratchFolder();
    execFileSync('cpio', ['-iu', '--quiet'], { cwd, input: made(build)[0] });
    execFileSync('diff', ['-r', '--no-dereference', '-x', 'pipe', 'opt/t', build.path('d')], {
      cwd,
    });
    const kinds = execFileSync('stat', ['-c', '%a %F', 'opt/t/run', 'opt/t/pipe'], { cwd });
    expect(String(kinds)).toMatch(/^755 regular file\n\d+ fifo\n$/);
  });

  test('may name the build folder, and then packs no archive of its own', async () => {
    const build = project({ s: 'load k\noverlay .\n' });
    await build.output(['s', '--gen-only']);
    const first = made(build);
    await build.output(['s', '--gen-only']);
    expect(made(build)).toEqual(first);
    expect(String(execFileSync('cpio', ['-t', '--quiet'], { input: first[0] }))).toMatch(
      /^(s\n)+$/,
    );
  });

  test.each([
    ['load k\noverlay gone', /s:2: cannot add .*gone to the initrd: no such file/],
    ['load k\noverlay s', /s:2: cannot add .*s to the initrd: it is not a folder/],
    ['run true\noverlay .', /s:2: an overlay needs a kernel/],
  ])('is refused in %j', async (s, message) => {
    const build = project({ s });
    expect(await build.refusal(['s', '--gen-only'])).toMatch(message);
    expect(readdirSync(build.folder)).toEqual(['s']);
  });

  test('in a script of the older syntax is a module, with a warning', async () => {
    expect(await project({ s: 'k\noverlay d\n' }).novaboot(['s', '--dump'])).toMatchObject({
      stdout: 'k\noverlay d\n',
      stderr: expect.stringContaining("s:2: taking 'overlay' for a file name"),
    });
  });
});

describe('device tree overlays', () => {
  const files = {
    k: zImage(),
    'a.dtb': compileTree('/ { model = "plain"; };'),
    'b.dtbo': modelOverlay('first'),
    'c.dtbo': modelOverlay('second'),
    'bad.dtbo': compileTree('/plugin/; &missing { x; };'),
  };

  test('are applied in order, and the bootloader loads the result', async () => {
    const build = project({ ...files, s: 'load k\nload a.dtb\nload b.dtbo\nload c.dtbo\n' });
    await build.output(['s', '--grub2=menu']);
    const [, tree] = /linux k \n {2}devicetree (\S+)\n}/.exec(build.read('menu'));
    expect(String(execFileSync('fdtget', [build.path(tree), '/', 'model']))).toBe('second\n');
  });

  test.each([
    ['load a.dtb\nload bad.dtbo', 's:3: cannot apply bad.dtbo to a.dtb: FDT_ERR_NOTFOUND; was the'],
    ['load b.dtbo', 's:2: cannot apply b.dtbo for QEMU; load the .dtb that it changes'],
  ])('are refused in %j', async (lines, message) => {
    expect(await project({ ...files, s: `load k\n${lines}` }).refusal(['s'])).toContain(message);
  });
});
