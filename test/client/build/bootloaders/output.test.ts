import { linkSync, lstatSync, readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { writeOutput } from '../../../../client/build/bootloaders/write.ts';
import { pcProject, writeFiles } from '../../../lab/pc.ts';
import { scratchFolder } from '../../../lab/program.ts';

const writeForServer = (folder: string, name: string) =>
  writeOutput({ folder, plans: [], isForServer: true }, { name, content: 'new' });

test.each([
  ['a linked folder', 'boot', '', 'boot/grub/grub.cfg'],
  ['a linked file', 'menu.lst', 'precious', 'menu.lst'],
  ['a link to a file that is yet to be', 'menu.lst', 'new', 'menu.lst'],
])("a server's file does not go through %s", (_, link, target, name) => {
  const [folder, outside] = [scratchFolder(), writeFiles(scratchFolder(), { precious: 'old' })];
  symlinkSync(join(outside, target), join(folder, link));
  expect(() => writeForServer(folder, name)).toThrow('will not write');
  expect(readdirSync(outside)).toEqual(['precious']);
  expect(readFileSync(join(outside, 'precious'), 'utf8')).toBe('old');
});

test("a server's file does not change the other names of a hard link", () => {
  const folder = writeFiles(scratchFolder(), { '.novaboot': 'old' });
  linkSync(join(folder, '.novaboot'), join(folder, 'menu.lst'));
  writeForServer(folder, 'menu.lst');
  expect(readFileSync(join(folder, '.novaboot'), 'utf8')).toBe('old');
  expect(readFileSync(join(folder, 'menu.lst'), 'utf8')).toBe('new');
});

test("the user's own link is followed", async () => {
  const [build, outside] = [pcProject({ s: 'load k\n' }), scratchFolder()];
  symlinkSync(join(outside, 'menu'), build.path('menu.lst'));
  await build.run(['s', '--grub']);
  expect(readFileSync(join(outside, 'menu'), 'utf8')).toBe('title s\nkernel k \n');
  expect(lstatSync(build.path('menu.lst')).isSymbolicLink()).toBe(true);
});

test.each([
  ['--grub=boot.cfg', 'a script'],
  ['--grub2=./d/../k', 'a file of boot.cfg:1'],
  ['--extlinux=alias', 'a file of boot.cfg:1'],
  ['--iso=k', 'a file of boot.cfg:1'],
  ['--iso=notes', 'not as novaboot wrote it'],
])('%s does not overwrite what the user made', async (option, role) => {
  const files = { 'boot.cfg': 'load k\n', k: 'kernel', notes: 'notes' };
  const build = pcProject(files);
  symlinkSync('k', build.path('alias'));
  const client = await build.run(['boot.cfg', option]);
  expect(client).toMatchObject({ status: 2, stderr: expect.stringContaining(`which is ${role}`) });
  for (const [name, text] of Object.entries(files)) {
    expect(readFileSync(build.path(name), 'utf8')).toBe(text);
  }
});
