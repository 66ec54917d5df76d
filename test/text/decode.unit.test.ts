import fc from 'fast-check';
import { expect, test } from 'vitest';
import { decodeText, normaliseText } from '../../text/decode.ts';

test('a mark says how the text was saved', () => {
  const line = fc.string({ unit: 'grapheme' }).map((text) => `>${text}`);
  fc.assert(
    fc.property(fc.array(line), fc.constantFrom('\n', '\r\n', '\r'), (lines, lineEnd) => {
      const marked = `\ufeff${lines.join(lineEnd)}`;
      const utf16 = () => Buffer.from(marked, 'utf16le');
      for (const saved of [Buffer.from(marked), utf16(), utf16().swap16()])
        expect(decodeText(saved)).toBe(lines.join('\n'));
    }),
  );
});

test.each([
  ['Latin-1', 'caf\xe9\r\n', 'caf\xe9\n'],
  ['Latin-1 after the mark of UTF-8', '\xef\xbb\xbfcaf\xe9', 'caf\xe9'],
  ['UTF-16 without a mark, which callers refuse for its NULs', 'a\0b\0', 'a\0b\0'],
])('%s keeps its bytes', (_, saved, read) => {
  expect(normaliseText(Buffer.from(saved, 'latin1')).toString('latin1')).toBe(read);
});
