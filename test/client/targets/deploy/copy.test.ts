import { chmodSync, readdirSync, readFileSync, statSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { pcProject, writeFiles } from '../../../lab/pc.ts';
import { scratchFolder } from '../../../lab/program.ts';
import { project } from '../../../lab/project.ts';

const filesIn = (folder: string) =>
  (readdirSync(folder, { recursive: true }) as string[])
    .filter((name) => statSync(join(folder, name)).isFile())
    .sort();

test('--copy sends modules, copy files and the bootloader file, readable by a server', async () => {
  const s = 'load k\nload /dev/null\nload -d/a:b;$c\nload e:f\ncopy extra\n';
  const build = pcProject({ s, k: 'k', '-d/a:b;$c': '', 'e:f': '', extra: '' }, 'my build');
  chmodSync(build.path('k'), 0o600);
  const root = scratchFolder();
  const client = await build.run(['s', '--grub', `--copy=${root}/new/$NAME`, '--name=a b']);
  expect(client.status, client.stderr).toBe(0);
  expect(filesIn(join(root, 'new/a b'))).toEqual(['-d/a:b;$c', 'e:f', 'extra', 'k', 'menu.lst']);
  expect(statSync(join(root, 'new/a b/k')).mode & 0o444).toBe(0o444 & ~process.umask());
});

test('--copy replaces a rebuilt file of the same size and time', async () => {
  const build = pcProject({ s: 'load k\n', k: 'new' });
  writeFiles(build.folder, { 'out/k': 'old' });
  for (const file of ['k', 'out/k']) utimesSync(build.path(file), 1e9, 1e9);
  await build.run(['s', '--copy=out']);
  expect(readFileSync(build.path('out/k'), 'utf8')).toBe('new');
});

test('--rsync-flags are split like shell words', async () => {
  const build = pcProject({ s: 'load k\n', k: 'new', 'out/k': 'old' });
  await build.run(['s', '--copy=out', '--rsync-flags=--backup --suffix=" before"']);
  expect(filesIn(build.path('out'))).toEqual(['k', 'k before']);
});

test.each([
  [
    'load k\nload gone\n',
    '--copy=out',
    2,
    /^novaboot: s:2: cannot read gone in .*: no such file\n$/,
  ],
  ['load d\n', '--copy=out', 2, /^novaboot: s:1: cannot read d in .*: not a plain file\n$/],
  ['load k\n', '--copy=k/out', 1, /^novaboot: .*k\/out: not a directory\n$/],
])('%j with %s fails in one line', async (s, option, status, message) => {
  const client = await pcProject({ s, k: '', 'd/file': '' }).run(['s', option]);
  expect(client).toMatchObject({ status, stderr: expect.stringMatching(message) });
});

test('a name that would lead out of the destination is bad usage', async () => {
  const build = project({ k: '', 'b/s': 'load ../k\n' });
  expect(await build.refusal(['b/s', '--copy=out'])).toContain(
    "s:1: cannot copy ../k, whose name holds '..'",
  );
});
