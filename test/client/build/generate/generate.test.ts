import { lstatSync, readdirSync, statSync, symlinkSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { expect, test } from 'vitest';
import { built, start } from '../../../lab/program.ts';
import { project } from '../../../lab/project.ts';

const STEPS = 'load a <<E\nrom://one\nE\nrun cp a b\ncopy sub/c < cat b; echo two\n';

test('files are made in the order of the script', async () => {
  const { output, read } = project({ s: STEPS });
  await output(['s', '--gen-only', '--strip-rom']);
  expect(read('sub/c')).toBe('one\ntwo\n');
});

test.each([
  [
    ['--gen-only', '--no-file-gen'],
    ['a', 's'],
  ],
  [['--dump'], ['s']],
])('%j runs no command', async (options, files) => {
  const { output, folder } = project({ s: STEPS });
  await output(['s', ...options]);
  expect(readdirSync(folder).sort()).toEqual(files);
});

test.each([
  ['', [], 'src'],
  ['', ['--build-dir=my build'], 'my build'],
  ['BUILDDIR=sub', ['--build-dir=my build'], 'my build/sub'],
])('the build folder with %j and %j', async (line, options, expected) => {
  const { output, read, path } = project({
    'src/s': `${line}\nload $(x);'*& < pwd; echo "$SRCDIR"`,
    'my build/sub/keep': '',
  });
  await output(['src/s', '--gen-only', ...options]);
  expect(read(`${expected}/$(x);'*&`)).toBe(`${path(expected)}\n${path('src')}\n`);
});

test("several scripts share the first one's folder, but no variable", async () => {
  const { output, path } = project({ 'a/s': 'BUILDDIR=..\nrun pwd', 'b/s': 'run pwd' });
  expect(await output(['a/s', 'b/s', '--gen-only'])).toBe(`${path('.')}\n${path('a')}\n`);
});

test('a failed command leaves the old file, and stops the script', async () => {
  const s = '\nload f < echo half; exit 3\nrun touch later';
  const { novaboot, read, folder } = project({ s, f: 'old' });
  const { status, stderr } = await novaboot(['s', '--gen-only']);
  expect(stderr).toContain("s:2: 'echo half; exit 3' exited with status 3");
  expect([status, read('f'), readdirSync(folder).sort()]).toEqual([1, 'old', ['f', 's']]);
});

test('an interrupted command leaves no file', async () => {
  const { folder } = project({ s: 'load f < echo half; echo beg""un >&2; exec sleep 1000' });
  const client = start([process.execPath, built('novaboot'), 's', '--gen-only'], { cwd: folder });
  await client.sees('begun');
  client.kill('SIGTERM');
  expect((await client.exited).status).not.toBe(0);
  expect(readdirSync(folder)).toEqual(['s']);
});

test('a file is rewritten through its symlink, and keeps its mode', async () => {
  const { output, read, path } = project({ s: 'load link < echo new', real: '#!/bin/sh' });
  symlinkSync('real', path('link'));
  await output(['s', '--gen-only']);
  expect([read('real'), statSync(path('real')).mode & 0o100]).toEqual(['new\n', 0o100]);
  expect(lstatSync(path('link')).isSymbolicLink()).toBe(true);
});

test.each([
  ['load s < true', 2, 'which is a script'],
  ['load s/f <<E\nE', 1, 's:1: cannot write s/f in '],
  ['BUILDDIR=none\nload k', 2, '/none: no such file'],
])('%j fails', async (s, expected, message) => {
  const { status, stderr } = await project({ s }).novaboot(['s', '--gen-only']);
  expect(stderr).toContain(message);
  expect(status).toBe(expected);
});

const BUILT = 'load k\nload made < true\ncopy a&b\nload k again\nload /dev/null';

test('--make builds the named files that the script does not generate', async () => {
  const { novaboot, read } = project({ s: BUILT, Makefile: "k a&b:\n\t@echo built >'$@'\n" });
  const { stderr } = await novaboot(['s', '--gen-only', '--make']);
  expect(stderr).toContain(`Running: make -j${availableParallelism()} k 'a&b'\n`);
  expect([read('k'), read('a&b')]).toEqual(['built\n', 'built\n']);
});

test('--scons builds with real SCons', async () => {
  const SConstruct = "Command('k', [], 'echo built > $TARGET')\n";
  const { output, read } = project({ s: 'load k', SConstruct });
  await output(['s', '--gen-only', '--scons']);
  expect(read('k')).toBe('built\n');
});

test('a configured command gets the files, and a given one runs as it is', async () => {
  const { output } = project({ s: BUILT, '.novaboot.ini': 'scons = echo scons' });
  const args = ['s', '--gen-only', '--scons', '--make=echo a && echo b'];
  expect(await output(args)).toBe('scons k a&b\na\nb\n');
});

test('a missing tool is named with its package', async () => {
  const { novaboot } = project({ s: 'load k' });
  const { stderr } = await novaboot(['s', '--gen-only', '--scons'], { env: { PATH: '/none' } });
  expect(stderr).toContain('Debian package scons');
});

test('WvTest lines announce each test', async () => {
  const { novaboot } = project({ a: 'WVDESC=my test\nWVTEST_TIMEOUT=9', 'b.wv': '\n', c: '\n' });
  expect((await novaboot(['a', 'b.wv', 'c', '--gen-only'])).stderr).toBe(
    'Testing "my test" in a:\nwvtest: timeout 9\nTesting "all" in b.wv:\n',
  );
});
