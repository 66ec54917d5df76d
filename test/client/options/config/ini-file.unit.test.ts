import { unsafe } from 'ini';
import { expect, test } from 'vitest';
import { applyIniFile } from '../../../../client/options/config/ini-file.ts';
import { defaultVariables } from '../../../../client/options/config/variables.ts';
import { project } from '../../../lab/project.ts';

function read(text) {
  const variables = defaultVariables();
  applyIniFile('f', text, variables);
  return variables;
}

test.each([
  ['--uboot-cmd="run a; run b # c"', '--uboot-cmd="run a; run b # c"'],
  ["--uboot=U-Boot# --send='\\\\ \\;'", "--uboot=U-Boot# --send='\\\\ \\;'"],
  ['"a" "b"', '"a" "b"'],
  ["'-a ; \\n'", '-a ; \\n'],
  ['"-a \\"x ; y\\"\\n"', '-a "x ; y"\n'],
  ['"--exiton-re=\\d"', '--exiton-re=\\d'],
  ['true', 'true'],
  ['', ''],
])('the value %s is kept whole', (text, value) => {
  expect(read(`[targets] ; boards\n  a.b = ${text} `).targets.get('a.b')).toBe(value);
});

test("ini's unsafe() still decodes quotes and escapes, and drops a comment", () => {
  const texts = ['"a\\n\\"b"', "'a;b'", ' a ; note', '"\\d"'];
  expect(texts.map((text) => unsafe(text))).toEqual(['a\n"b', 'a;b', 'a', '"\\d"']);
});

test('chainloaders add up within a file', () => {
  expect(read('chainloaders[] = a 1\nchainloaders[] = b').chainloaders).toEqual(['a 1', 'b']);
});

test.each([
  ['netif = eth1 ; lab', 'f:1: put a comment on a line of its own'],
  ['[targets]\na = --qemu # --serial', 'f:2: put a comment on a line of its own'],
  ['[targets]\na = --qemu\n  --append=x', 'f:3: expected NAME = VALUE on one line'],
  ['netif: eth1', 'f:1: expected NAME = VALUE'],
  ['bulddir = x', 'f:1: unknown variable bulddir; did you mean builddir?'],
  ['[target]', 'f:1: unknown section [target]; did you mean targets?'],
  ['[targets]\ndefault_target = a', 'f:2: default_target is a variable; move it above [targets]'],
  ['netif = \ufffd', 'f:1: this line is not UTF-8'],
])('%j is refused', (text, message) => expect(() => read(text)).toThrow(message));

const FILE = '; note\ndefault_target = t\n\n[targets]\n\tt = -a "é; b" \n[custom_options]\nB = -b';

test.each([
  ['as it is', FILE],
  ['with a BOM and CRLF', `\ufeff${FILE.replaceAll('\n', '\r\n')}`],
  ['in UTF-16', Buffer.from(`\ufeff${FILE}`, 'utf16le')],
  ['with a legacy comment', Buffer.concat([Buffer.from('# \xe8\n', 'latin1'), Buffer.from(FILE)])],
])('a file %s defines targets', async (_, file) => {
  const { output } = project({ '.novaboot.ini': file, s: 'load k' });
  expect(await output(['s', '--dump', '-B'])).toBe('bin/boot/bender\nk é; b\n');
});
