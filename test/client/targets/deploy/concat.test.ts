import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { pcProject, writeFiles } from '../../../lab/pc.ts';
import { scratchFolder } from '../../../lab/program.ts';

const files = { a: 'load mb 1\n', b: 'load mb 2\n' };
const entry = (name: string, args: string) => `title ${name}\nkernel /${name}/mb ${args}\n`;
/** rsync's remote shell, without the network: it drops the host's name. */
const REMOTE_SHELL = `--rsync-flags=-e "sh -c 'eval \\"$@\\"'"`;

test.each([
  ['a local folder', '', []],
  ['a remote one', 'server:', [REMOTE_SHELL]],
])('--concat joins the menus in %s', async (_, host, flags) => {
  const root = join(scratchFolder(), 'tftp root');
  writeFiles(root, { 'old/menu.lst': 'title old', 'empty/file': '', 'menu.lst': 'title old' });
  const build = pcProject(files);
  const options = [
    '--grub',
    '--concat',
    '--prefix=/$NAME',
    `--copy=${host}${root}/$NAME`,
    ...flags,
  ];
  for (const scripts of [['b'], ['a', 'b']]) {
    const client = await build.run([...scripts, ...options]);
    expect(client.status, client.stderr).toBe(0);
  }
  expect(readFileSync(join(root, 'menu.lst'), 'utf8')).toBe(
    `${entry('a', '1')}${entry('b', '2')}title old\n`,
  );
});

test("--concat makes the folder of GRUB 2's file", async () => {
  const [build, root] = [pcProject(files), scratchFolder()];
  await build.run(['a', '--grub2', '--concat', `--copy=${root}/$NAME`]);
  await build.run(['b', '--grub2', '--concat', `--copy=${root}/$NAME`]);
  const menu = readFileSync(join(root, 'boot/grub/grub.cfg'), 'utf8');
  expect(menu.match(/menuentry \w/g)).toEqual(['menuentry a', 'menuentry b']);
});

test('--concat says so when it has nothing to join', async () => {
  const client = await pcProject(files).run(['a', '--grub', '--concat', '--copy', scratchFolder()]);
  expect(client.stderr).toContain('--concat has nothing to join');
});
