// How the user's patterns read console text.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Concealer } from '../../../text/concealer.ts';
import { compileRegex } from '../../../client/perl/regex.ts';
import { Transcript } from '../../../client/board/patterns/transcript.ts';

const USB = '[   12.345678] usb 1-1: new device\r\n';

/** Whether the regex ever matches while `printed` comes in chunks, after `prompt` and our typing. */
function matches(regex: string, printed: string, { typed = '', prompt = '/ # ', chunk = 1 } = {}) {
  const transcript = new Transcript();
  const sought = [{ pattern: compileRegex(regex) }];
  if (typed !== '') transcript.append(prompt);
  transcript.noteTyped(typed, false);
  for (let at = 0; at < printed.length; at += chunk) {
    transcript.append(printed.slice(at, at + chunk));
    if (transcript.find(sought)) return true;
    transcript.dropOldText();
  }
  return false;
}

test.each([
  ['Failed to start my-test', 'Failed to start \x1b[0;1;39mmy-test.service\x1b[0m'],
  ['start \\e\\[0;1;39mmy', 'Failed to start \x1b[0;1;39mmy-test.service'],
  ['^\\[FAILED\\]', '[ ***  ] A start job\r\x1b[K[\x1b[0;1;31mFAILED\x1b[0m] x'],
  ['^root@a:~# $', '\x1b]0;title\x07\x1b[?2004hroot@a:~# \x1b[6n'],
  ['^not ok', `no${USB}t ok 2 b`],
  ['^not ok', `no${USB}${USB}t\x1b[1m ${USB}ok 2 b`],
  ['^\\[[ .\\d]+\\] usb', `no${USB}t ok`],
])('%s matches %j', (regex, printed) => {
  expect(matches(regex, printed)).toBe(true);
});

test('a kernel message on a line of its own joins nothing', () => {
  expect(matches('not\\s+ok', `not\r\n${USB}ok`)).toBe(false);
});

const TYPED = 'false && echo PASSED\n';

test.each([
  ['as typed', 'false && echo PASSED\r\n/ # '],
  ['after a question for the cursor', '\x1b[6nfalse && echo PASSED\r\n'],
  ['wrapped by busybox', 'false && e\r\ncho PASSED\r\n'],
  ['wrapped by readline', 'false && e \rcho PASSED\r\n'],
  ['wrapped with a repeated character', 'false && ec\rcho PASSED\r\n'],
  ['cut by a kernel message', `false &${USB}& echo PASSED${USB}\r\n`],
  ['twice, when typed ahead', 'false && echo PASSED\r\nbusy\r\n~ $ false && echo PASSED\r\n'],
])('the echo matches nothing: %s', (_, printed) => {
  expect(matches('PASSED', printed, { typed: TYPED })).toBe(false);
  expect(matches('PASSED', `${printed}PASSED`, { typed: TYPED })).toBe(true);
});

test.each([
  ['hello', 'hello\n', 'hello\r\nhello\r\n'],
  ['hello root', 'root\n', '\r\nhello root\r\n'],
  ['hello root', 'root\n', 'hello root\r\n'],
  ['yes', 'y', 'yes\r\n'],
])('%s matches what is no echo of %j', (regex, typed, printed) => {
  expect(matches(regex, printed, { typed })).toBe(true);
});

test('no noise hides a text, or lets an echo through', () => {
  const noise = fc.constantFrom('', '', '', USB, '\x1b[1;32m', '\x1b[K', '\0');
  const noises = fc.array(noise, { minLength: 30, maxLength: 30 });
  const property = fc.property(noises, fc.integer({ min: 1, max: 200 }), (noises, chunk) => {
    const noisy = (text: string) => text.replace(/./g, (one, at) => one + noises[at]);
    expect(matches('^not ok 2$', `${noisy('not ok 2')}\r\n`, { chunk })).toBe(true);
    expect(matches('PASSED', noisy(TYPED), { typed: TYPED, chunk })).toBe(false);
  });
  fc.assert(property, { numRuns: 60 });
});

test('a password is masked however the reads split it', () => {
  const chunks = fc.array(fc.string({ unit: fc.constantFrom('a', 'b', 'x'), maxLength: 5 }));
  fc.assert(
    fc.property(chunks, (chunks) => {
      const concealer = new Concealer();
      concealer.replaceSecrets('aab');
      const shown =
        chunks.map((chunk) => concealer.pass(chunk)).join('') + concealer.replaceSecrets('');
      expect(shown).toBe(chunks.join('').replaceAll('aab', '[hidden]'));
    }),
  );
});
