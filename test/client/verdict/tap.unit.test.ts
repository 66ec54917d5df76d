import fc from 'fast-check';
import { expect, test } from 'vitest';
import { junitXml } from '../../../client/report/junit-xml.ts';
import { suitesOf } from '../../../client/report/suites.ts';
import { RunRecord } from '../../../client/verdict/record.ts';
import { TapReader, type TapTest } from '../../../client/verdict/tap.ts';
import { verdictOf } from '../../../client/verdict/verdict.ts';

function read(...chunks: string[]) {
  const reader = new TapReader();
  chunks.forEach((chunk) => reader.add(chunk));
  return reader.finish();
}

const outline = (tests: readonly TapTest[], path = ''): string[] =>
  tests.flatMap(({ name, verdict, subtests }) => [
    ...outline(subtests, `${path}${name}/`),
    `${path}${name}: ${verdict}`,
  ]);

test('kselftest nests behind "# "', () => {
  const tests = read(`TAP version 13
1..3
# timeout set to 45
# selftests: timers: posix_timers
# TAP version 13
# 1..3
# ok 1 Check itimer virtual
# # expected 2, got 3
# not ok 2 Check timer_create()
# ok 3 # SKIP needs root
# # Totals: pass:1 fail:1 xfail:0 xpass:0 skip:1 error:0
not ok 1 selftests: timers: posix_timers # exit=1
not ok 2 selftests: net: tls # SKIP
not ok 3 selftests: net: slow # TIMEOUT 45 seconds
`);
  expect(outline(tests)).toEqual([
    'selftests: timers: posix_timers/Check itimer virtual: passed',
    'selftests: timers: posix_timers/Check timer_create(): failed',
    'selftests: timers: posix_timers/test 3: skipped',
    'selftests: timers: posix_timers: failed',
    'selftests: net: tls: skipped',
    'selftests: net: slow: failed',
  ]);
  expect(tests[0].subtests[1].details).toContain('expected 2, got 3');
  expect(tests[0].subtests[2].message).toBe('SKIP needs root');
});

test('KUnit nests by indenting, behind time stamps; a crash fails the suite it was in', () => {
  const lines = `KTAP version 1
1..3
    KTAP version 1
    # Subtest: example
    # module: kunit_example_test
    1..2
        KTAP version 1
        # Subtest: params
        ok 1 value 2
        ok 2 value 3 # SKIP unsupported
    ok 1 params
usb 1-1: new device
    ok 2 - old_style
# example: pass:2 fail:0 skip:0 total:2
ok 1 example
    # Subtest: list
    1..2
    ok 1 list_add
Unable to handle kernel NULL pointer dereference`.split('\n');
  const tests = read(...lines.map((line) => `[    1.500000][    T1] ${line}\r\n`));
  expect(outline(tests)).toEqual([
    'example/params/value 2: passed',
    'example/params/value 3: skipped',
    'example/params: passed',
    'example/old_style: passed',
    'example: passed',
    'list/list_add: passed',
    'list/plan: failed',
    'list: failed',
    'plan: failed',
  ]);
  expect(tests[1].subtests[1].details).toContain('NULL pointer');
});

test.each([
  ['ok\nok then\nnot ok\nokay 1\nok 1x\n', []],
  ['1..2\nok\nnot ok - b', ['test 1: passed', 'b: failed']],
  ['ok 1 a\nok 2 b\n1..2\n', ['a: passed', 'b: passed']],
  ['1..1\nok 1 a\n1..2\nok 1 b\n', ['a: passed', 'b: passed', 'plan: failed']],
  [
    'not ok 1 a # TODO later\nok 2 b # TODO\nok 3 c # XFAIL',
    ['a: skipped', 'b: passed', 'c: skipped'],
  ],
  ['not ok 1 a \\# SKIP\nok 2 C#\n', ['a # SKIP: failed', 'C#: passed']],
  ['1..0 # SKIP nothing to do\n', ['all: skipped']],
  ['1..9\nBail out! no memory\n', ['Bail out!: failed']],
  ['\x1b[32mok\x1b[0m 1 green\r\n', ['green: passed']],
  ['not ok 1 a\n  ---\n  out: |\n    ok 7 quoted\n  ...\nok 2 b\n', ['a: failed', 'b: passed']],
  ['# Subtest: a\n    1..1\n    ok 1 b\nok 1 a\n', ['a/b: passed', 'a: passed']],
])('%j', (text, expected) => {
  expect(outline(read(text))).toEqual(expected);
});

const { suite } = fc.letrec((tie) => ({
  suite: fc.array(tie('test'), { maxLength: 3 }),
  test: fc.record({
    name: fc.stringMatching(/^[a-z][\w:.()]{0,8}( \w+)?$/),
    verdict: fc.constantFrom('passed', 'failed', 'skipped'),
    subtests: fc.oneof({ maxDepth: 3 }, fc.constant([]), tie('suite')),
  }),
})) as { suite: fc.Arbitrary<TapTest[]> };

function print(tests: readonly TapTest[], nesting: string): string[] {
  const results = tests.flatMap(({ name, verdict, subtests }, index) => [
    ...(subtests.length > 0 ? print(subtests, nesting).map((line) => nesting + line) : []),
    `# about ${name}`,
    `${verdict === 'failed' ? 'not ' : ''}ok ${index + 1} ${name}${verdict === 'skipped' ? ' # SKIP' : ''}`,
  ]);
  return ['KTAP version 1', `1..${tests.length}`, ...results];
}

test('any tree of results is read back, in any style and any chunks', () => {
  const nestings = fc.constantFrom('# ', '  ', '    ', '\t');
  const prefixes = fc.constantFrom('', '[   10.000000] ', '<6>[12345.678901][  T123] ');
  fc.assert(
    fc.property(
      suite,
      nestings,
      prefixes,
      fc.integer({ min: 1, max: 99 }),
      (tests, nesting, prefix, size) => {
        const text = print(tests, nesting)
          .map((line) => `${prefix}${line}\r\n`)
          .join('');
        expect(outline(read(...text.match(new RegExp(`[^]{1,${size}}`, 'g'))))).toEqual(
          outline(tests),
        );
      },
    ),
  );
});

test('no failure is lost, whatever surrounds it', () => {
  const words = [
    'ok 1',
    'not ok 2 lost',
    '1..2',
    'TAP version 13',
    '# Subtest: s',
    'Bail out!',
    'x',
  ];
  const line = fc.tuple(fc.constantFrom('', '# ', '    ', '# # '), fc.constantFrom(...words));
  fc.assert(
    fc.property(fc.array(line, { maxLength: 30, size: 'max' }), (lines) => {
      const text = lines.map((parts) => `${parts.join('')}\n`).join('');
      const found = outline(read(text)).filter((name) => name.endsWith('lost: failed'));
      expect(found).toHaveLength(text.split('not ok').length - 1);
    }),
    { numRuns: 500 },
  );
});

test.each([
  ['[    1.859890][    T1] not ok 1 sum', ['sum: failed']],
  ['[  111.971253] [      T1] not ok 1 sum', ['sum: failed']],
  ['[   10.108714][1 T465   ..] ok 1 sum', ['sum: passed']],
  ['not ok 1 - a \\# todo\nnot ok 2 - b \\\\# todo', ['a # todo: failed', 'b \\: skipped']],
  ['ok - a\nnot ok - b\n1..2', ['a: passed', 'b: failed']],
  ['ok 1 a\n1..1\nok 1 b\n1..1', ['a: passed', 'b: passed']],
  ['1..1\nok 1 a\n  ---\n  log: |\n\n    not ok 2 quoted\n  ...', ['a: passed']],
  ['1..2\nok 2 b\nok 1 a', ['b: passed', 'a: passed']],
  ['1..2\nok 1 a\nok 1 b', ['a: passed', 'b: passed', 'plan: failed']],
  ['1..1\nok 1 a\nok 2 b', ['a: passed', 'b: passed', 'plan: failed']],
  ['TAP version 13\n1..0 # SKIP needs root', ['all: skipped']],
  ['1..2\nbail out! no disk', ['Bail out!: failed']],
])('reads %j', (text, expected) => {
  expect(outline(read(text))).toEqual(expected);
});

test('130,000 results whose suite never ends make a report', () => {
  const record = new RunRecord();
  const results = Array.from({ length: 130_000 }, (_, index) => `# # ok ${index + 1}\n`);
  record.openStream('kernel').add(`# 1..1\n${results.join('')}1..1\n`);
  record.closeStreams();
  const verdict = verdictOf(record.endStretch(), { isStrict: true, ignored: [] });
  const xml = junitXml(suitesOf(verdict, [], new Map(), []), new Date());
  expect(xml.slice(0, 200)).toContain('tests="130003" failures="2"');
});

test.each([
  ['ok 1\nnot ok 2 # TODO\n', undefined],
  ['1..3\n  not ok 1 inner\nnot ok 1 outer\n', 'not ok 1 inner'],
  ['Bail out! no disk\n', 'Bail out! no disk'],
  ['1..1\n# 1..3\n# ok 1 # SKIP\nok 1 selftests: a: b # SKIP\n', undefined],
  ['1..1\n# 1..3\n# ok 1\nok 1 selftests: a: b\n', 'only 1 of 3 planned results came'],
  ['1..2\nok 1\n', 'only 1 of 2 planned results came'],
])('the first failure in %j is %s', (text, failure) => {
  const reader = new TapReader();
  reader.add(text);
  reader.finish();
  expect(reader.takeFailure()).toBe(failure);
});
