import fc from 'fast-check';
import { expect, test } from 'vitest';
import { OPTIONS } from '../../client/options/table.ts';
import { readBootLine } from '../../shell/commands/boot/command-line.ts';
import { Failure } from '../../text/failure.ts';
import { shellQuote } from '../../text/shell-quote.ts';
import '../lab/seed.ts';

const valueIn = (line: string) => readBootLine(line).options[0].value;

test.each([
  [`--exiton="a  b"`, 'a  b'],
  [`--exiton 'say "hi"'`, 'say "hi"'],
  [`--exiton="say \\"hi\\""`, 'say "hi"'],
  [`--exiton=it\\'s\\ so`, "it's so"],
  [`--exiton-re=\\d+\\.$`, '\\d+\\.$'],
  [`--exiton-re="\\d+ \\\\"`, '\\d+ \\\\'],
  ['--exiton=$ENV{HOME};`id`', '$ENV{HOME};`id`'],
  ['--label=Žluťoučký\u00a0kůň', 'Žluťoučký\u00a0kůň'],
])('%s is read as %s', (line, value) => {
  expect(valueIn(line)).toBe(value);
});

test('a value that is quoted as for sh arrives whole, and any other line is read or refused', () => {
  const texts = fc.string({ unit: fc.constantFrom(...` '"\\-=a$\né`, '--label') });
  fc.assert(
    fc.property(texts, (text) => {
      expect(valueIn(shellQuote([`--label=${text}`]))).toBe(text);
      try {
        readBootLine(text);
      } catch (error) {
        expect(error).toBeInstanceOf(Failure);
      }
    }),
  );
});

test('all that follows -- stays as it is', () => {
  expect(readBootLine(`a\tb -- it's --exiton=x  f="g h" -- y\r\n`)).toMatchObject({
    files: ['a', 'b'],
    options: [],
    args: `it's --exiton=x  f="g h" -- y`,
  });
});

test.each([
  ["a --exiton=it's", 'a quote is not closed'],
  [`a ${'\\"'.repeat(2000)}"${'\\"'.repeat(2000)}`, 'a quote is not closed'],
  ['a -- x\x03', 'no control character'],
  ['- -', 'stdin is only one file'],
  ['a '.repeat(9), 'at most 8 files'],
])('mistake %# is refused', (line, cause) => {
  expect(() => readBootLine(line)).toThrow(cause);
});

test("of the client's options, only those that judge or place a run are taken", () => {
  const isTaken = (name: string) =>
    [`--${name}`, `--${name}=1`].some((word) => {
      try {
        return readBootLine(word).options[0].name === name;
      } catch {
        return false;
      }
    });
  expect(Object.keys(OPTIONS).filter(isTaken).sort().join(' ')).toBe(
    'allow-reboot exiton exiton-re exiton-timeout failon failon-re ignore-fault interactive ' +
      'label load-address loader quiet silence-timeout strict tag wait',
  );
});
