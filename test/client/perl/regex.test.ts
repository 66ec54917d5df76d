import { execFileSync } from 'node:child_process';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { toBytes } from '../../../text/bytes.ts';
import { interpolate } from '../../../client/perl/escapes.ts';
import { compileRegex } from '../../../client/perl/regex.ts';
import { Failure } from '../../../text/failure.ts';

const hex = (bytes) => Buffer.from(bytes, 'latin1').toString('hex');

/** Runs `code` for each case, whose fields are in @F. Returns what it printed for each. */
function askPerl(code, cases) {
  const program = `chomp; @F = map { pack 'H*', $_ } split /,/, $_, -1; ${code}`;
  const input = cases.map((fields) => `${fields.map(hex).join(',')}\n`).join('');
  return execFileSync('perl', ['-X', '-lne', program], { input, encoding: 'utf8' }).split('\n');
}

const words = (text) => text.split(/\s+/);
const atom = fc.constantFrom(
  ' ',
  ...words(String.raw`a b A B 1 . \. - ] } {a é \d \D \s \S \w \W \h \H \v \V \N \R \n \t \e \x41
    \x{62} \101 \cI \- \/ \] [ab] [^a] [a-c] []a] [^]a] [a-] [\d-a] [^\W\d] [\b] [[:upper:]] [\x80-\xff]
    [[:^alpha:]] [^[:lower:]1] [[:punct:]] [[:space:]] [A-\]]`),
);
const zeroWidth = fc.constantFrom(
  ...words(String.raw`^ $ \A \z \Z \b \B (?i) (?-i) (?s) (?-m) (?x) (?^) (?#note) (?<=a) (?<!\n)`),
);
const quantifier = fc.constantFrom('', '', '', ...words('* + ? *? +? ?? {2} {1,} {,2} {1,2}?'));
const opening = fc.constantFrom(...words('( (?: (?i: (?^i: (?-i: (?s-m: (?^: (?= (?!'));
const { pattern } = fc.letrec((tie) => ({
  piece: fc.oneof(
    { maxDepth: 3 },
    { weight: 6, arbitrary: fc.tuple(atom, quantifier).map(([a, q]) => (a === ' ' ? a : a + q)) },
    { weight: 2, arbitrary: zeroWidth },
    { weight: 1, arbitrary: fc.tuple(opening, tie('pattern')).map(([o, p]) => `${o}${p})`) },
  ),
  pattern: fc
    .array(fc.array(tie('piece'), { minLength: 1, maxLength: 3 }), { minLength: 1, maxLength: 2 })
    .map((alternatives) => alternatives.map((pieces) => pieces.join('')).join('|')),
}));
// Before a CRLF, our `$` differs from Perl's on purpose.
const subject = fc
  .string({ unit: fc.constantFrom(...'aabAB1 .-]{}\n\r\t\x1b\x85\xa0\xc3\xa9\xe3'), maxLength: 12 })
  .map((text) => text.replace(/\r+\n/g, '\n'));

test('random expressions match what they match in perl', () => {
  // `\b{` and `\d{a` mean something else to Perl, or nothing.
  const valid = pattern.filter((source) => !/\\\w\{a/.test(source));
  const cases = fc.sample(fc.tuple(valid, subject), 4000);
  const expected = askPerl(
    // The empty alternative keeps perl's optimiser, which has faults of its own, out of it.
    'print $F[1] =~ /(?:|(*FAIL))(?:$F[0])/m ? "$-[0]-$+[0]" : "none"',
    cases.map(([source, text]) => [toBytes(source), text]),
  );
  const differing = cases.filter(([source, text], index) => {
    const match = compileRegex(source).exec(text);
    return expected[index] !== (match ? `${match.index}-${match.index + match[0].length}` : 'none');
  });
  expect(differing).toEqual([]);
  expect(expected.filter((place) => place !== 'none').length).toBeGreaterThan(1000);
});

test.each([
  ['^done$', 'x\r\ndone\r\n', ['done']],
  ['^done$', 'done\r\r\n', ['done']],
  ['^done$', 'done!\r\n', null],
  ['a.b', 'a\rb', ['a\rb']],
  ['\\Q[1.0]\\E+', '[1.0]]', ['[1.0]]']],
  ['\\Qa|b', 'a|b', ['a|b']],
  ['${x}', '${x}', null],
  ['\\${x}', '${x}', ['${x}']],
  ['(a)(b)\\g-1\\1', 'abba', ['abba', 'a', 'b']],
  ['(?<n>a)\\k<n>', 'aa', ['aa', 'a']],
  ['(a)\\g{1}0', 'aa0', ['aa0', 'a']],
  ['(?n)(a)(?<x>b)', 'ab', ['ab', 'b']],
  ['(?x) a # note\n b', 'ab', ['ab']],
  ['(ab)+', 'abab', ['abab', 'ab']],
  ['žluť\\x{2713}', toBytes('žluť✓'), [toBytes('žluť✓')]],
])('%s on %j', (source, text, groups) => {
  expect(compileRegex(source).exec(text)?.slice() ?? null).toEqual(groups);
});

test.each([
  ['(a', 'a ( is not closed'],
  ['a)', 'a ) closes nothing'],
  ['[a', 'a [ is not closed'],
  ['*** ERROR', 'a * repeats nothing'],
  ['a\\', 'ends with a backslash'],
  ['[z-a]', 'runs backwards'],
  ['[[:foo:]]', 'no class [:foo:]'],
  ['(a)\\2', 'no group 2'],
  ['a++', 'possessive'],
  ['(?>a)', '(?> is not supported'],
  ['(?{ exit })', '(?{ is not supported'],
  ['a\\Kb', '\\K is not supported'],
  ['\\p{L}', '\\p is not supported'],
  ['('.repeat(5000), 'nest too deeply'],
])('a wrong or unsupported expression is named: %#', (source, cause) => {
  expect(() => compileRegex(source)).toThrow(cause);
});

test('any text compiles, or fails with a message', () => {
  const text = fc.string({ unit: fc.constantFrom(...'()[]{}\\?*+^$|.-:<>=!,#PQEgkxci019a é') });
  fc.assert(
    fc.property(text, (source) => {
      try {
        expect(compileRegex(source).flags).toBe('');
      } catch (error) {
        expect(error).toBeInstanceOf(Failure);
      }
    }),
    { numRuns: 2000 },
  );
});

test('text to send has the escapes of a Perl string', () => {
  const piece = fc.constantFrom(
    ...words(String.raw`a 1 é \n \r \t \e \a \b \f \0 \033 \x03 \x3 \x{41} \xff \cC \c[ \\ \$ \@ \" \.
      \o{101} $ENV{V}; $ENV{'V'};`),
  );
  const texts = fc.sample(fc.array(piece, { minLength: 1 }), 300).map((pieces) => pieces.join(''));
  const expected = askPerl(
    `$ENV{V} = 'a\\n'; print unpack 'H*', eval qq("$F[0]")`,
    texts.map((text) => [toBytes(text)]),
  );
  expect(texts.map((text) => hex(interpolate(text, () => 'a\\n')))).toEqual(expected.slice(0, -1));
});

test('other dollars, at signs and quotes are sent as they are', () => {
  expect(interpolate('echo "$HOME" a@b \\', () => '')).toBe('echo "$HOME" a@b \\');
});
