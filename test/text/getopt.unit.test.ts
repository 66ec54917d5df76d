import fc from 'fast-check';
import { expect, test } from 'vitest';
import { OPTIONS } from '../../client/options/table.ts';
import { Failure } from '../../text/failure.ts';
import { parseWords } from '../../text/getopt.ts';

const parse = (line) => {
  const { options, operands } = parseWords(line.split(' '), OPTIONS);
  return [...options.map(({ name, value }) => `${name}=${value}`), ...operands].join(' ');
};

test.each([
  ['-serial', 'serial=/dev/ttyUSB0'],
  ['a --gen b', 'gen-only=true a b'],
  ['--append=a=b -a -x', 'append=a=b append=-x'],
  ['--iso a b', 'iso=a b'],
  ['--iso -- a -b', 'iso= a -b'],
  ['--grub --dump', 'grub=menu.lst dump=true'],
  ['--noreset --no-reset --reset', 'reset=false reset=false reset=true'],
  ['--no-uboot s', 'uboot=false s'],
  ['-q a -Q b', 'qemu-flags=a qemu=b'],
  ['--server=x --grub-prefix=y -', 'copy=x prefix=y -'],
])('%s', (line, expected) => expect(parse(line)).toBe(expected));

test.each([
  ['--frob', 'Unknown option: frob'],
  ['--constructor', 'Unknown option: constructor'],
  ['--rem=x', 'Option rem is ambiguous (remote-cmd, remote-expect,'],
  ['--append', 'Option append requires an argument'],
  ['--dump=1', 'Option dump does not take an argument'],
])('%s is refused', (line, message) => expect(() => parse(line)).toThrow(message));

const option = fc.constantFrom('-a', '--app=x', '--iso', '--no-reset', '--rem', '--dump=1', '--');

test('any words are parsed, or refused with a message', () => {
  const word = fc.oneof(option, fc.string(), fc.string({ unit: fc.constantFrom(...'-=\nas') }));
  fc.assert(
    fc.property(fc.array(word), (words) => {
      const lenient = parseWords(words, OPTIONS, 'skip');
      let strict;
      try {
        strict = parseWords(words, OPTIONS);
      } catch (error) {
        return void expect(error).toBeInstanceOf(Failure);
      }
      expect(strict).toEqual(lenient);
    }),
  );
});

test('a required value arrives unchanged, attached or apart', () => {
  fc.assert(
    fc.property(fc.string({ unit: 'binary' }), (value) => {
      const { options } = parseWords([`--append=${value}`, '-a', value], OPTIONS);
      expect(options.map((given) => given.value)).toEqual([value, value]);
    }),
  );
});
