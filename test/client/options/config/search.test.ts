import { chmodSync, chownSync, lchownSync, symlinkSync } from 'node:fs';
import { expect, test } from 'vitest';
import { zImage } from '../../../lab/kernels.ts';
import { project } from '../../../lab/project.ts';

async function filesRead({ novaboot, folder }, args, options = {}) {
  const { stderr } = await novaboot([...args, '--dump'], options);
  return [...stderr.matchAll(/^novaboot: Read (.*)/gm)].map(([, path]) =>
    path.replace(`${folder}/`, ''),
  );
}

const emptyFiles = (names) => project(Object.fromEntries(names.map((name) => [name, ''])));

test('files are read from the most general to the most specific', async () => {
  const expected = [
    ...['etc/10-a', 'etc/15.ini', 'etc/20_b', 'home/.config/novaboot', 'home/.config/novaboot.ini'],
    ...['.novaboot', '.novaboot.ini', 'a/b/.novaboot'],
  ];
  const lab = emptyFiles([...expected, 'etc/x~', 'etc/x.dpkg-old', 'etc/folder/x', 'a/b/s']);
  const env = { NOVABOOT_CONFIG_DIR: lab.path('etc'), HOME: lab.path('home') };
  expect(await filesRead(lab, ['a/b/s'], { env })).toEqual(expected);
});

test.each([
  [['-b', 'a/s'], {}, ['.novaboot']],
  [['a/s', '-c', 'only'], { NOVABOOT_CONFIG: 'other' }, ['only']],
  [['a/s'], { NOVABOOT_CONFIG: 'only' }, ['only']],
  [['--append', '-c'], {}, ['.novaboot']],
  [['/dev/null'], {}, ['.novaboot']],
  [['/dev/stdin'], {}, ['.novaboot']],
  [[], { XDG_CONFIG_HOME: 'xdg' }, ['xdg/novaboot', '.novaboot']],
])('with %j and %j', async (args, env, expected) => {
  const lab = emptyFiles(['.novaboot', 'a/.novaboot', 'a/s', 'only', 'xdg/novaboot']);
  expect(await filesRead(lab, args, { env })).toEqual(expected);
});

test('NOVABOOT_CONFIG_DIR=/dev/null means no configuration, and no warning', async () => {
  const env = { NOVABOOT_CONFIG_DIR: '/dev/null' };
  expect(await project().novaboot(['--dump'], { env })).toMatchObject({ status: 0, stderr: '' });
});

test('the path keeps its symlinks, and PWD counts only if it is true', async () => {
  const lab = emptyFiles(['real/.novaboot', 'real/in/s', 'view/.novaboot']);
  symlinkSync('../real/in', lab.path('view/link'));
  const from = (PWD) => ({ cwd: lab.path('real/in'), env: { PWD: lab.path(PWD) } });
  expect(await filesRead(lab, ['view/link/s'])).toEqual(['view/.novaboot']);
  expect(await filesRead(lab, ['s'], from('view/link'))).toEqual(['view/.novaboot']);
  expect(await filesRead(lab, ['s'], from('view'))).toEqual(['real/.novaboot']);
  expect(await filesRead(lab, ['../in/s'], from('view/link'))).toEqual(['real/.novaboot']);
});

test("another user's file above the script is skipped, unless it is named", async () => {
  const lab = project({ '.novaboot': 'print "ran"', '.novaboot.ini': '', 'a/s': '' });
  symlinkSync('../.novaboot.ini', lab.path('a/.novaboot.ini'));
  chownSync(lab.path('.novaboot'), 4321, 0);
  lchownSync(lab.path('a/.novaboot.ini'), 4321, 0);
  const { stdout, stderr, status } = await lab.novaboot(['a/s', '--dump']);
  expect(stderr.match(/warning: skipping .* belongs to another user/g)).toHaveLength(2);
  expect([stdout, status]).toEqual(['', 0]);
  expect(await lab.output(['a/s', '--dump', '-c', '.novaboot'])).toBe('ran');
  expect(await lab.output(['a/s', '--dump'], { env: { SUDO_UID: '4321' } })).toBe('ran');
});

test("an image's folder has no say, and that of a script in UTF-16 has", async () => {
  const s = Buffer.from('\ufeffload k\n', 'utf16le');
  const lab = project({ '.novaboot': '', 'a/.novaboot': '', 'a/vmlinuz': zImage(), 'a/s': s });
  expect(await filesRead(lab, ['a/vmlinuz'])).toEqual(['.novaboot']);
  expect(await filesRead(lab, ['a/s'])).toEqual(['.novaboot', 'a/.novaboot']);
});

test.each([
  [0o666, 0, []],
  [0o664, 100, []],
  [0o664, 0, ['.novaboot']],
  [0o644, 100, ['.novaboot']],
])(
  'a file of mode %i and group %i is read only if no other user can change it',
  async (mode, group, read) => {
    const lab = emptyFiles(['.novaboot']);
    chownSync(lab.path('.novaboot'), 0, group);
    chmodSync(lab.path('.novaboot'), mode);
    expect(await filesRead(lab, [])).toEqual(read);
  },
);
