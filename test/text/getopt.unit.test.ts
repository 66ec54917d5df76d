import fc from 'fast-check';
import { expect, test } from 'vitest';
import { OPTION_SYNTAX as OPTIONS } from '../../client/options/table.ts';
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
  ['--f --str --net=e --ma', 'final-eol=true strip-rom=true netif=e make='],
  ['--ju=j --log=l --no-strict --stric', 'junit=j log=l strict=false strict=true'],
  ['--server=x --grub-prefix=y -', 'copy=x prefix=y -'],
])('%s', (line, expected) => expect(parse(line)).toBe(expected));

test.each([
  ['--frob', 'Unknown option: frob'],
  ['--constructor', 'Unknown option: constructor'],
  ['--rem=x', 'Option rem is ambiguous (remote-cmd, remote-expect,'],
  ['--lo=x', 'Option lo is ambiguous (load-address, loader, login, log)'],
  ['--append', 'Option append requires an argument'],
  ['--dump=1', 'Option dump does not take an argument'],
])('%s is refused', (line, message) => expect(() => parse(line)).toThrow(message));

test('every abbreviation that Perl accepts means the same beside our own options', () => {
  const perl = Object.entries(OPTIONS).filter(([, { hasPrecedence }]) => hasPrecedence);
  const words = perl.flatMap(([name, { aliases = [] }]) => [name, `no-${name}`, ...aliases]);
  const starts = words.flatMap((word) => [...word].map((_, last) => word.slice(0, last + 1)));
  const read = (table, start) => parseWords([`--${start}`, 'x'], table, 'skip').options;
  const accepted = starts.filter((start) => read(Object.fromEntries(perl), start).length > 0);
  expect(accepted).toContain('f');
  for (const start of accepted) {
    expect(read(OPTIONS, start)).toEqual(read(Object.fromEntries(perl), start));
  }
});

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
