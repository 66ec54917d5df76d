import { truncateSync } from 'node:fs';
import { expect, test } from 'vitest';
import { built, startOnTerminal } from '../../lab/program.ts';
import { project } from '../../lab/project.ts';

const SCRIPT = 'load k a=1\ncopy c\nload m rom://x\n';

test.each([
  [[], 'k a=1\nm rom://x\n'],
  [['-a', 'b', '--append=c d', '-k', 'new'], 'new a=1 b c d\nm rom://x\n'],
  [
    ['--chainloader=c1 x', '-b', '--chainloader=c2'],
    'bin/boot/bender\nc1 x\nc2\nk a=1\nm rom://x\n',
  ],
  [['--strip-rom'], 'k a=1\nm x\n'],
  [['--scriptmod=s/a=1/é/', '--scriptmod', 's/é/$&2/'], 'k é2\nm rom://x\n'],
  [['--scriptmod=$_ = "" if /^load m/; s/^copy/load n\\nload/'], 'k a=1\nn\nc\n'],
  [['s'], 'k a=1\nm rom://x\n'.repeat(2)],
])('--dump %j', async (options, dump) => {
  expect(await project({ s: SCRIPT }).output(['s', '--dump', ...options])).toBe(dump);
});

test.each([
  ['load k', 'hv serial\nk x\n'],
  ['HYPERVISOR_PARAMS=iommu\nload k', 'hv iommu\nk x\n'],
  ['load k\nKERNEL=other p', 'other p\nk x\n'],
  ['KERNEL=\nload k', 'k x\n'],
])('the hypervisor comes before %j', async (s, dump) => {
  const { output } = project({ s, '.novaboot.ini': 'hypervisor = hv' });
  expect(await output(['s', '--dump', '-a', 'x'])).toBe(dump);
});

test('a script on stdin may be empty, and --kernel needs no load line', async () => {
  const { output } = project();
  expect(await output(['--dump'], { input: 'k old syntax\nm' })).toBe('k old syntax\nm\n');
  expect(await output(['--dump'])).toBe('');
  expect(await output(['--dump', '-k', 'bzImage', '-a', 'quiet'])).toBe('bzImage quiet\n');
});

test('--scriptmod sees joined lines and heredocs, and what the configuration defined', async () => {
  const { output, read } = project({
    s: 'load f o\\\n ne <<E\n# one\nE\n',
    '.novaboot': '$word = "two";',
  });
  await output(['s', '--gen-only', '--scriptmod=s/f one/g/; s/one/$CFG::word/']);
  expect(read('g')).toBe('# two\n');
});

test('a UTF-16 script with CRLF is the same as a clean one', async () => {
  const s = Buffer.from('\ufeffload f é <<E\r\ntext\r\nE', 'utf16le');
  const { output, read } = project({ s });
  expect(await output(['s', '--dump'])).toBe('f é\n');
  await output(['s', '--gen-only']);
  expect(read('f')).toBe('text\n');
});

test.each([
  [['missing'], 'cannot read the script missing: no such file'],
  [['.'], '. is a folder, and no build of Linux'],
  [['/bin/sh'], '/bin/sh is a program for Linux'],
  [['/dev/zero'], '/dev/zero is a binary file, not a script'],
  [['wrong'], "wrong:2: cannot parse 'lod m'; did you mean load?"],
  [['s', '--scriptmod=s/('], 'Error in --scriptmod: '],
  [['s', '--scriptmod=die "no\\nway\\n"'], 'Error in --scriptmod: no way'],
  [['--grub', 's'], '--grub took the script s as its value; write --grub -- s'],
  [['--qemu', 'old'], '--qemu took the script old'],
  [['--iso', 's', 'old'], '--iso took the script s'],
])('%j is refused', async (args, message) => {
  const { refusal, read } = project({ s: SCRIPT, old: 'kernel\n', wrong: 'load k\nlod m' });
  expect(await refusal([...args, '--gen-only'])).toContain(message);
  expect(read('s')).toBe(SCRIPT);
});

test('a script over 16 MiB is refused', async () => {
  const { refusal, path, output } = project({ s: '#'.repeat(16 * 1024 * 1024 + 1) });
  expect(await refusal(['s', '--dump'])).toContain('s is over 16 MiB');
  truncateSync(path('s'), 16 * 1024 * 1024);
  expect(await output(['s', '--dump'])).toBe('');
});

test('a swallowed script is reported without waiting on the terminal', async () => {
  const { folder } = project({ s: SCRIPT });
  const command = [process.execPath, built('novaboot'), '--serial', 's'];
  const { stdout } = await (await startOnTerminal(command, { cwd: folder })).exited;
  expect(stdout).toContain('--serial took the script s');
});

test('after a script typed on the terminal, keys still reach the console', async () => {
  const board = '--remote-cmd=echo rea""dy; read -r word; echo "got $word"';
  const client = await startOnTerminal([process.execPath, built('novaboot'), board]);
  await client.sees('Ctrl-D ends it');
  client.type('# empty\n\x04');
  await client.sees('ready');
  client.type('key\n');
  expect((await client.exited).stdout).toContain('got key');
});

test('an optional value may name a program or an earlier result', async () => {
  const { output } = project({ 'menu.lst': 'title a\nkernel k\n', mk: '#!/bin/sh\nrun x\n' });
  const args = ['--grub', 'menu.lst', '--make', './mk', '--dump'];
  expect(await output(args, { input: 'load k' })).toBe('k\n');
});

test.each([['laod k', "stdin:1: taking 'laod' for a file name; did you mean load?"]])(
  '%j gets a warning',
  async (input, warning) => {
    expect((await project().novaboot(['--dump'], { input })).stderr).toContain(warning);
  },
);

test('without Perl files or options, no perl is needed', async () => {
  const { output } = project({ s: 'load k', '.novaboot.ini': 'default_target = qemu' });
  expect(await output(['s', '--dump'], { env: { PATH: '/nonexistent' } })).toBe('k\n');
});

test('with a script that is no regular file, the build folder is the current one', async () => {
  const build = project();
  expect(await build.output(['/dev/null', '--make=pwd', '--gen-only'])).toBe(`${build.folder}\n`);
});

test('a copy line with two files is refused', async () => {
  expect(await project({ s: 'copy a b' }).refusal(['s', '--dump'])).toContain(
    's:1: copy takes one',
  );
});
