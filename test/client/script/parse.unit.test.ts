import fc from 'fast-check';
import { expect, test } from 'vitest';
import { splitLines } from '../../../client/script/lines.ts';
import { parseScript } from '../../../client/script/parse.ts';
import { normaliseText } from '../../../text/decode.ts';
import { Failure } from '../../../text/failure.ts';

const parse = (text) => parseScript(splitLines(normaliseText(Buffer.from(text)), 's'));
const modules = (text) => parse(text).loads.map(({ file, args }) => [file, args]);
const heredoc = (text) => parse(text).generation[0].content.toString();

test('comments and empty lines are ignored, also between continued lines', () => {
  const script = '#!/usr/bin/env novaboot\n\nload k a \\\n  # note\n\n  b\\\n  c #d\nload m \\\n';
  expect(modules(script)).toEqual([
    ['k', 'a bc #d'],
    ['m', ''],
  ]);
});

test('a script without keywords is a list of modules', () => {
  const script = parse('WVDESC=old\nloader a  b\nconf <<E\nload x\nE\nrun.bin < date\n');
  expect(script.loads.map(({ file }) => file)).toEqual(['loader', 'conf', 'run.bin']);
  expect(script.generation.map(({ kind }) => kind)).toEqual(['heredoc', 'output']);
});

test('an overlay line alone does not switch a script of the older syntax', () => {
  expect(modules('k a\noverlay b\n')).toEqual([
    ['k', 'a'],
    ['overlay', 'b'],
  ]);
  expect(parse('overlay d\nload k\noverlay e opt/../x/\n').overlays).toMatchObject([
    { overlay: { folder: 'd', destination: '/' } },
    { overlay: { folder: 'e', destination: '/x' } },
  ]);
});

test('EXITON adds up, and the last of any other variable wins', () => {
  const { exitOn, variables } = parse('EXITON=a\nEXITON=b=c\nMINE=1\nMINE=x <<y\n');
  expect([exitOn, variables.MINE]).toEqual([['a', 'b=c'], 'x <<y']);
});

test.each(['<<EOF', "<<'EOF'", '<<"EOF"', '<< EOF', '<<EOF ', "<< 'EOF'\t"])('%j', (opening) => {
  expect(heredoc(`load f ${opening}\ntext\nEOF`)).toBe('text\n');
});

test('a heredoc is literal', () => {
  const body = '#!/bin/sh\n\nA=b\n  indented \nload x \\\n  EOF\nEOF2\nlast \\\n';
  expect(heredoc(`load f<<EOF\n${body}EOF\n`)).toBe(body);
});

test('a heredoc keeps bytes that are not UTF-8', () => {
  const script = Buffer.from('# p\xf8\xedklad\nload f <<E\n\xe8\xa0\nE\n', 'latin1');
  expect(parse(script).generation[0].content).toEqual(Buffer.from([0xe8, 0xa0, 10]));
});

test.each([
  ['load f a < echo $((1<<2))', 'echo $((1<<2))'],
  ['copy f<sort < x', 'sort < x'],
  ['run echo <<X', 'echo <<X'],
])('%s holds an sh command', (line, command) => {
  expect(parse(line).generation[0].command).toBe(command);
});

test.each([
  ['uboot mmc info', { command: 'mmc info', fromShell: false, timeoutSeconds: undefined }],
  ['uboot:30s md 0 > out.txt', { command: 'md 0', saveTo: 'out.txt', timeoutSeconds: 30 }],
  ['uboot < echo a > f', { command: 'echo a', fromShell: true, saveTo: 'f' }],
  ['uboot <cat a 2>/dev/null', { command: 'cat a 2>/dev/null', saveTo: undefined }],
  ['uboot if itest 2 > 1; then boot; fi', { saveTo: undefined }],
  ['uboot setenv prompt "=>"', { saveTo: undefined }],
])('%s', (line, step) => expect(parse(line).uboot[0]).toMatchObject(step));

test.each([
  ['load k\n\nlaod m', "s:3: cannot parse 'laod m'; did you mean load?"],
  [
    'load k\ninitrd.gz \\\n x',
    "s:2: cannot parse 'initrd.gz x'; did you forget the keyword 'load'?",
  ],
  ['load k\nQEMU = x', 'a variable is NAME=value'],
  ['load', 's:1: a file name is missing'],
  ['copy <<E\nE', 's:1: a file name is missing'],
  ['load k\nload f <<EOF\ntext\n', 's:2: the heredoc that begins here never ends'],
  ['load f <<', 's:1: a heredoc is written <<WORD'],
  ['load f <', 's:1: a command is missing'],
  ['load k\noverlay', 's:2: a folder is missing'],
  ['load k\noverlay a b c', 's:2: write overlay DIR [DEST]'],
  ['run', 's:1: a command is missing'],
  ['uboot:5 x', 'a time-out is uboot:30s'],
  ['INTERACTION=no', 's:1: INTERACTION is 0 or 1'],
  [Buffer.from('load k \xe8', 'latin1'), 's:1: this line is not UTF-8'],
])('%j is refused', (text, message) => expect(() => parse(text)).toThrow(message));

const word = fc.string({ unit: fc.constantFrom(...'abZ0/.=,$*;&#"\'(àŠ✓'), minLength: 1 });
const statement = fc.record({
  file: word,
  args: fc.array(
    word.filter((arg) => !arg.startsWith('#')),
    { maxLength: 3 },
  ),
  body: fc.option(fc.array(fc.oneof(word, fc.constantFrom('', ' x ', '# c', 'a \\', 'load x')))),
});
const style = fc.record({
  indent: fc.constantFrom('', '  ', '\t'),
  gap: fc.constantFrom(' ', '\t', '   '),
  join: fc.constantFrom(' ', ' \\\n   ', ' \\ \n# comment\n\n\t'),
  trail: fc.constantFrom('', ' ', '\t '),
  lineEnd: fc.constantFrom('\n', '\r\n', '\r'),
  lastLineEnd: fc.constantFrom('', '\n', '\n\n'),
  encode: fc.constantFrom(
    (text) => Buffer.from(text),
    (text) => Buffer.from(`\ufeff${text}`),
    (text) => Buffer.from(`\ufeff${text}`, 'utf16le'),
    (text) => Buffer.from(`\ufeff${text}`, 'utf16le').swap16(),
  ),
});

test('a script means the same however it is laid out and saved', () => {
  fc.assert(
    fc.property(fc.array(statement, { minLength: 1 }), style, (statements, how) => {
      const lines = statements.map(({ file, args, body }) => {
        const line = `${how.indent}load${how.gap}${[file, ...args].join(how.join)}`;
        return body
          ? [`${line} <<END${how.trail}`, ...body, `${how.indent}END${how.trail}`].join('\n')
          : line + how.trail;
      });
      const saved = how.encode((lines.join('\n') + how.lastLineEnd).replaceAll('\n', how.lineEnd));
      expect(modules(saved)).toEqual(statements.map(({ file, args }) => [file, args.join(' ')]));
      expect(parse(saved).generation.map(({ content }) => content.toString())).toEqual(
        statements.flatMap(({ body }) => body?.map((line) => `${line}\n`).join('') ?? []),
      );
    }),
    { numRuns: 300 },
  );
});

test('any text is parsed, or refused with its place', () => {
  const piece = fc.constantFrom(
    ...['load ', 'copy', 'run ', 'uboot', ':1s', 'chld ', 'overlay ', '<<', 'E', 'A=', '\n', '\n'],
    ...'<>\\# \t\'"x\ré',
  );
  fc.assert(
    fc.property(fc.string({ unit: piece, size: 'medium' }), (text) => {
      let script;
      try {
        script = parse(text);
      } catch (error) {
        expect(error).toBeInstanceOf(Failure);
        return void expect(error.message).toMatch(/^s:\d+: /);
      }
      for (const { file } of script.loads) expect(file).toMatch(/^[^ \t\n<]+$/);
    }),
    { numRuns: 1000 },
  );
});

test('a file name with < is refused before a heredoc too', () => {
  expect(() => parse('load a<b <<END\nEND\n')).toThrow('s:1: a file name cannot hold <');
});

test('huge scripts and lines are read whole', () => {
  expect(parse('load m a\n'.repeat(100_000)).loads).toHaveLength(100_000);
  expect(modules(`load k ${'a\\\n'.repeat(100_000)}`)[0][1]).toHaveLength(100_000);
  expect(modules(`load k a${' '.repeat(1e6)}b`)[0][1]).toHaveLength(1e6 + 2);
  expect(modules(`load k\n${'\r'.repeat(1e6)}load m`)).toHaveLength(2);
});
