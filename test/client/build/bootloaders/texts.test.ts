import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { pcProject } from '../../../lab/pc.ts';

const scripts = {
  s: 'load k a=1\nload m x\n',
  bare: 'load k\n',
  linux: 'BOOT_METHOD=linux\nload k a=1\nload m x\n',
  rom: 'load k rom://a\nload m rom://b rom://c\n',
  chain: 'chld c a\nload k\n',
  real: 'LABEL=Debian ^Linux\nHELP=Boots it.\nload bzImage a=1,2\nload i1\nload d/i2\n',
  'two words': 'load k\n',
  'Two;words': 'load k\n',
  tree: 'load Image a=1\nload board.dtb\nload initrd\n',
};

async function generate(file: string, args: string[], more = {}) {
  const build = pcProject({ ...scripts, ...more });
  const client = await build.run([...args, '--gen-only']);
  expect(client.status, client.stderr).toBe(0);
  return readFileSync(build.path(file), 'utf8');
}

describe('GRUB legacy', () => {
  test.each([
    [['s', '--prefix=/p'], 'title s\nkernel /p/k a=1\nmodule /p/m x\n'],
    [['bare', '--prefix=(nd)/$NAME/'], 'title bare\nkernel (nd)/bare/k \n'],
    [['rom', '--prefix=/p'], 'title rom\nkernel /p/k rom://a\nmodule /p/m rom:///p/b rom:///p/c\n'],
    [
      ['bare', 's', '--grub-preamble=timeout 0'],
      'timeout 0\ntitle bare\nkernel k \ntitle s\nkernel k a=1\nmodule m x\n',
    ],
    [['bare', '--name=a\nreboot', '--append=b\nhalt'], 'title a reboot\nkernel k b halt\n'],
  ])('%j', async (args, text) => {
    expect(await generate('menu.lst', [...args, '--grub'])).toBe(text);
  });

  test('gets the initrds of Linux as one, since it would keep only the last', async () => {
    const build = pcProject({ ...scripts, i1: 'first', 'd/i2': 'next' });
    await build.run(['real', '--grub']);
    const modules = readFileSync(build.path('menu.lst'), 'utf8').match(/(?<=^module ).*/gm);
    expect(modules.map((file) => readFileSync(build.path(file), 'utf8'))).toEqual([
      'first\0\0\0next',
    ]);
  });

  test('$BUILDDIR expands, and what it brings does not', async () => {
    const build = pcProject(scripts, 'a $NAME $&');
    await build.run(['bare', '--grub=m.lst', '--prefix=$BUILDDIR']);
    expect(readFileSync(build.path('m.lst'), 'utf8')).toContain('/a\\ $NAME\\ $&/k \n');
  });
});

describe('GRUB 2', () => {
  test.each([
    [['s', '--prefix=/p'], 'menuentry s {\n  multiboot /p/k a=1\n  module /p/m m x\n}\n'],
    [['linux', '--prefix=/p'], 'menuentry linux {\n  linux /p/k a=1\n  initrd /p/m x\n}\n'],
    [['real'], 'menuentry real {\n  linux bzImage a=1,2\n  initrd i1 d/i2\n}\n'],
    [
      ['two words', '--prefix=($root)/$NAME'],
      "menuentry 'two words' {\n  multiboot ($root)/'two words'/k \n}\n",
    ],
    [
      ['bare', '--grub-preamble=set timeout=0', '--grub2-prolog=set root=x'],
      'set timeout=0\nmenuentry bare {\nset root=x\n  multiboot k \n}\n',
    ],
  ])('%j', async (args, text) => {
    expect(await generate('boot/grub/grub.cfg', [...args, '--grub2'])).toBe(text);
  });

  test.each([
    [
      'multiboot2',
      '  multiboot2 Image a=1\n  module2 board.dtb board.dtb\n  module2 initrd initrd\n',
    ],
    ['linux16', '  linux16 Image a=1\n  initrd16 initrd\n  devicetree board.dtb\n'],
  ])('BOOT_METHOD=%s', async (method, commands) => {
    const script = `BOOT_METHOD=${method}\n${scripts.tree}`;
    expect(await generate('g.cfg', ['x', '--grub2=g.cfg'], { x: script })).toContain(commands);
  });
});

describe('Pulsar', () => {
  test.each([
    [['s', '--prefix=/p'], 'load m x\nexec k a=1\n'],
    [['bare', '--pulsar-root=/r'], 'root /r\nexec k \n'],
    [['chain'], 'chld c a\n'],
    [['s', 'bare', '--copy=$NAME'], 'exec k \n'],
  ])('%j', async (args, text) => {
    expect(await generate('config-novaboot', [...args, '--pulsar'])).toBe(text);
  });
});

describe('Syslinux', () => {
  const extlinux = (args: string[]) => generate('extlinux/extlinux.conf', [...args, '--extlinux']);

  test('one script boots at once', async () => {
    expect(await extlinux(['rom', '--prefix=/p'])).toBe(
      'DEFAULT rom\n\nLABEL rom\n  MENU LABEL rom\n  KERNEL mboot.c32\n' +
        '  APPEND /p/k rom:///p/a --- /p/m rom:///p/b rom:///p/c\n',
    );
  });

  test('several make a menu', async () => {
    const preamble = ['--syslinux-preamble=MENU PASSWD x', '--syslinux-preamble=SERIAL 0 115200'];
    expect(await extlinux(['real', 'tree', ...preamble])).toBe(`SERIAL 0 115200
UI menu.c32
MENU TITLE novaboot
TIMEOUT 50
DEFAULT real
MENU PASSWD x

LABEL real
  MENU LABEL Debian ^Linux
  MENU DEFAULT
  LINUX /bzImage
  APPEND a=1,2
  INITRD /i1,/d/i2
  TEXT HELP
  Boots it.
  ENDTEXT

LABEL tree
  MENU LABEL tree
  LINUX /Image
  APPEND a=1
  INITRD /initrd
  FDT /board.dtb
`);
  });

  test('an overlay that cannot be applied here is left to U-Boot', async () => {
    const x = `${scripts.tree}load a.dtbo\nload b.dtbo\n`;
    expect(await generate('x.conf', ['x', '--extlinux=x.conf'], { x })).toContain(
      '  INITRD /initrd\n  FDT /board.dtb\n  FDTOVERLAYS /a.dtbo /b.dtbo\n',
    );
  });

  test('labels are unique single words', async () => {
    const text = await extlinux(['two words', 'Two;words', 'two words']);
    expect(text.match(/(?<=^LABEL ).*/gm)).toEqual(['two_words', 'Two_words-2', 'two_words-3']);
  });

  test("the preamble replaces the menu's own directives", async () => {
    const preamble = '--syslinux-preamble=timeout 0\nMENU TITLE Lab\nDEFAULT s';
    const text = await extlinux(['bare', 's', preamble]);
    expect(text).toMatch(/^UI menu.c32\ntimeout 0\nMENU TITLE Lab\nDEFAULT s\n\n/);
    expect(text).not.toContain('MENU DEFAULT');
  });

  test.each([
    ['load k a --- b\n', 'x:1: Syslinux cannot pass on the argument ---'],
    [`load k\nload m ${'x'.repeat(2030)}\n`, 'x:1: Syslinux cannot take over 2047 bytes'],
    ['load bzImage\nload a,b\n', "x:2: Syslinux cannot load a,b, which holds ','"],
    ['load bzImage\nload b.dtb\n', 'x:2: Syslinux cannot load a device tree'],
  ])('refuses what it would misread (%#)', async (x, message) => {
    const client = await pcProject({ x }).run(['x', '--pxelinux']);
    expect(client).toMatchObject({ status: 2, stderr: expect.stringContaining(message) });
  });

  test('a missing PXELINUX is named with its package', async () => {
    const env = { NOVABOOT_SYSLINUX_DIR: '/nonexistent' };
    const client = await pcProject(scripts).run(['s', '--pxelinux'], { env });
    expect(client.stderr).toContain('pxelinux.0; install it (Debian package pxelinux)');
    expect(client.status).toBe(1);
  });
});
