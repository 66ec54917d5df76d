// No output replaces an input or a file of the user's, or is more readable than its sources.
import * as fs from 'node:fs';
import { describe, expect, test } from 'vitest';
import { zImage } from '../../lab/kernels.ts';
import { project } from '../../lab/project.ts';

const FILES = {
  s: 'load k\ncopy data.log\n',
  k: 'kernel',
  'data.log': 'data',
  'notes.txt': 'mine',
  '.novaboot.ini': '# mine\n',
  'boot/grub/grub.cfg': 'menuentry mine {\n  linux /k\n}\n',
  'sd/menu.lst': 'title Debian\nkernel /vmlinuz\n',
  's.iso': 'downloaded',
  saves: 'load k\nuboot printenv > ./k\n',
  writes: 'copy s <<END\nEND\n',
};
const CONSOLE = ['--remote-cmd=echo hello', '--exiton=hello'];

test.each([
  ['--log s', 'not as novaboot wrote it'],
  ['s --log=link', 'a script'],
  ['s --log=boot/../hard.log', 'a file of s:1'],
  ['s --log=data.log', 'a file of s:2'],
  ['s --log=.novaboot.ini', 'a configuration file'],
  ['s --log=notes.txt', 'not as novaboot wrote it'],
  ['s --log=new --junit=./new', 'the report of --junit'],
  ['s --junit=s', 'a script'],
  ['s --junit=k', 'not as novaboot wrote it'],
  ['s --get=/boot/k', 'not as novaboot wrote it'],
  ['s --put=notes.txt --get=x:notes.txt', 'a file of --put'],
  ['s --get=/root/notes.txt', 'not as novaboot wrote it'],
  ['s --grub2', 'not as novaboot wrote it'],
  ['s --grub --copy=sd', 'not as novaboot wrote it'],
  ['s --copy=linked', 'a script'],
  ['s --iso', 'not as novaboot wrote it'],
  ['saves --uboot', 'a file of saves:1'],
  ['writes s', 'a script'],
])('%s is refused', async (line, role) => {
  const build = project(FILES);
  fs.symlinkSync('s', build.path('link'));
  fs.linkSync(build.path('k'), build.path('hard.log'));
  fs.mkdirSync(build.path('linked'));
  fs.symlinkSync('../s', build.path('linked/k'));
  const { status, stderr } = await build.novaboot([...line.split(' '), ...CONSOLE]);
  expect([status, stderr]).toEqual([2, expect.stringContaining(`which is ${role}`)]);
  for (const [name, text] of Object.entries(FILES)) expect(build.read(name)).toBe(text);
});

test('a second run replaces all that the first wrote, until the user edits it', async () => {
  const build = project({ s: 'load k\ncopy made <<END\nnew\nEND\n', k: zImage(), made: 'old' });
  const outputs = [
    '--log=out',
    '--junit=report',
    '--grub',
    '--pxelinux',
    '--iso=disc',
    '--copy=sd',
  ];
  const args = ['s', ...outputs, '--remote-cmd=echo hello', '--no-interaction'];
  for (const name of ['one', 'two']) {
    await build.output([...args, `--name=${name}`]);
    expect(build.read('sd/menu.lst')).toContain(`title ${name}`);
    await build.output(['/dev/null', '--log=out', `--remote-cmd=echo ${name}`, `--exiton=${name}`]);
    expect(build.read('out')).toContain(name);
  }
  expect(build.read('made')).toBe('new\n');
  fs.appendFileSync(build.path('menu.lst'), 'boot\n');
  expect((await build.novaboot(args)).status).toBe(2);
});

test("the Perl client's menus, and a file that is named as a log, are replaced", async () => {
  const earlier = { 'menu.lst': 'title other\nkernel /old \n', 'config-novaboot': 'exec old \n' };
  const build = project({ s: 'load k', other: 'load old', 'boot.log': 'old', ...earlier });
  await build.output(['s', '--grub', '--pulsar', '--gen-only']);
  await build.output(['/dev/null', '--log=boot.log', ...CONSOLE]);
  for (const name of ['boot.log', ...Object.keys(earlier)])
    expect(build.read(name)).not.toContain('old');
});

describe('what is made', () => {
  const s = 'load k\nload initrd\noverlay d\ncopy text <<END\nEND\n';

  test.each([
    ['k', 0o644, []],
    ['d/inner/key', 0o600, ['cpio', 'initrd', 'iso']],
    ['d/inner', 0o700, ['cpio', 'initrd', 'iso']],
    ['d', 0o750, ['cpio', 'initrd', 'iso']],
    ['initrd', 0o640, ['initrd', 'iso']],
    ['s', 0o600, ['conf', 'initrd', 'iso', 'text']],
  ])('with %s of mode %i, keeps %j private', async (source, mode, expected) => {
    const build = project({ s, k: zImage(), initrd: 'initrd', 'd/inner/key': 'secret' });
    const args = ['s', '--extlinux=boot.conf', '--iso', '--gen-only'];
    await build.output(args);
    fs.chmodSync(build.path(source), mode);
    await build.output(args);
    const made = fs.readdirSync(build.folder).filter((name) => /\.|text/.test(name));
    const closed = made.filter((name) => (fs.statSync(build.path(name)).mode & 0o077) === 0);
    expect(closed.map((name) => name.split('.').at(-1)).sort()).toEqual(expected);
  });

  test('of an overlay has a limit', async () => {
    const build = project({ s: 'load k\noverlay d', 'd/big': '' });
    fs.truncateSync(build.path('d/big'), 3 * 2 ** 30);
    expect(await build.refusal(['s', '--gen-only'])).toContain('an overlay holds at most 2 GiB');
  });
});
