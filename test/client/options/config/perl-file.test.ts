import { writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { project } from '../../../lab/project.ts';

test('files are real Perl, and share variables with each other and with INI files', async () => {
  const { output, path } = project({
    '.novaboot': 'sub twice { "@_@_" } $mine = 7; $targets{a} = "-a " . twice($mine);',
    '.novaboot.ini': 'hypervisor = hv\n[targets]\nb = -a é',
    'sub/.novaboot': `print __PACKAGE__, " ", dirname(__FILE__), "\\n";
      $hypervisor .= twice(1); $targets{$default_target = 'c'} = "@targets{'a', 'b'}";`,
    'sub/s': 'load k',
  });
  expect(await output(['sub/s', '--dump'])).toBe(`CFG ${path('sub')}\nhv11 serial\nk 77 é\n`);
});

test('changes to the environment reach options and commands', async () => {
  const { output } = project({
    '.novaboot':
      '$ENV{A} = "x=y"; delete $ENV{B}; $ENV{NOVABOOT_TARGET} = "t"; $targets{t} = "--gen"',
    s: 'run echo "$A ${B-gone}"',
  });
  expect(await output(['s'], { env: { B: 'set' } })).toBe('x=y gone\n');
});

test('builddir is relative to the file that sets it', async () => {
  const { output, path } = project({
    '.novaboot': '$builddir = "out";',
    'a/.novaboot': '$other = 1;',
    'b/.novaboot.ini': 'builddir = out',
    ...{ 'a/s': 'run pwd', 'b/s': 'run pwd', 'out/keep': '', 'b/out/keep': '' },
  });
  expect(await output(['a/s', '--gen-only'])).toBe(`${path('out')}\n`);
  expect(await output(['b/s', '--gen-only'])).toBe(`${path('b/out')}\n`);
});

test('--dump-config can be read back, with the variables of the user', async () => {
  const { output, path } = project({
    '.novaboot': String.raw`$x = 1; @list = (1, [2]); %hash = (a => {b => 'c'}); $make = "it's \\";
      $targets{"a'b"} = '-a é'; @chainloaders = ('c 1');`,
  });
  const dump = await output(['--dump-config']);
  expect(dump).toContain('\n$x = 1;\n');
  expect(dump).toContain("\n$make = 'it\\'s \\\\';\n");
  expect(dump).toMatch(/@chainloaders = .*%hash = .*@list = .*'-a é'/s);
  writeFileSync(path('dumped'), dump);
  expect(await output(['-c', 'dumped', '--dump-config'])).toBe(dump);
});

const CODE = '$hypervisor = <<E;\nhv\nE\nchomp $hypervisor;';

test.each([
  ['CRLF', CODE.replaceAll('\n', '\r\n')],
  ['a BOM', `\ufeff${CODE}`],
  ['UTF-16', Buffer.from(`\ufeff${CODE}`, 'utf16le')],
  ['a legacy code page in a comment', Buffer.from(`# p\xf8\xedklad\n${CODE}`, 'latin1')],
])('a file with %s', async (_, code) => {
  expect(await project({ '.novaboot': code }).output(['--dump'])).toBe('hv serial\n');
});

test.each([
  ['\n$a = ;', /Error in .*\/\.novaboot: syntax error at .*\/\.novaboot line 2/],
  ['die "no board here\\n"', /: no board here\n/],
  ['\0\x01', /is a binary file, not a configuration file/],
])('%j is refused, but help still works', async (code, message) => {
  const { refusal, output } = project({ '.novaboot': code });
  expect(await refusal(['--dump'])).toMatch(message);
  expect(await output(['-h'])).toContain('Usage:');
});

test('a missing file or a missing perl is named', async () => {
  const { refusal, novaboot } = project({ '.novaboot': '' });
  expect(await refusal(['-c', 'none'])).toContain('configuration file none: no such file');
  const { stderr } = await novaboot(['--dump'], { env: { PATH: '/nonexistent' } });
  expect(stderr).toContain('Debian package perl');
});
