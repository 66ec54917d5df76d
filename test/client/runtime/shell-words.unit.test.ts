import fc from 'fast-check';
import { expect, test } from 'vitest';
import { splitShellWords } from '../../../client/runtime/shell-words.ts';
import { shellQuote } from '../../../text/shell-quote.ts';

test.each([
  [' a\tb\n c ', ['a', 'b', 'c']],
  [`a"b c"'d e' ''`, ['ab cd e', '']],
  ['a\u00a0"b\u00a0c"', ['a', 'b\u00a0c']],
  ['a\\ b \\\n c', ['a b', 'c']],
  ['$HOME * ~ ; # `x`', ['$HOME', '*', '~', ';', '#', '`x`']],
  [String.raw`"\${a} \"b\" \\ \; \n" '\$'`, ['${a} "b" \\ ; \\n', '\\$']],
])('%j', (text, words) => expect(splitShellWords(text)).toEqual(words));

test.each(['a "b', "a'b", '"a\\"'])('an open quote is an error: %s', (text) => {
  expect(() => splitShellWords(text)).toThrow('is not closed');
});

test('quoted words come back as they were', () => {
  fc.assert(
    fc.property(fc.array(fc.string()), (words) => {
      expect(splitShellWords(shellQuote(words))).toEqual(words);
    }),
  );
});
