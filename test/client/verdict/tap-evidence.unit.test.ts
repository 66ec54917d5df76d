import { expect, test } from 'vitest';
import { TapReader } from '../../../client/verdict/tap.ts';

function failureIn(text: string) {
  const reader = new TapReader();
  reader.add(text);
  reader.finish();
  return reader.takeFailure();
}

test.each([
  'TAP version 13',
  'TAP version 14\n# setting up\nSegmentation fault\n',
  '[    1.500000] KTAP version 1\r\n',
  '    KTAP version 1\n',
  'TAP version 13\n1..1\nok 1\nTAP version 13\n',
  'TAP version 13\nTAP version 13\n1..1\nok 1\n',
])('a suite has died before its first result in %j', (text) => {
  expect(failureIn(text)).toBe('neither a plan nor a result came after the TAP version');
});

test.each([
  'TAP version 13\nok 1 a\nok 2 b\n',
  'TAP version 14\n# Subtest: a\n    1..1\n    ok 1\nok 1 a\n',
  'TAP version 13\nok 1\nTAP version 13\n1..1\nok 1\n',
])('a suite has died before its closing plan in %j', (text) => {
  expect(failureIn(text)).toBe('no plan, such as 1..3, shows that the TAP results are complete');
});

test.each([
  'KTAP version 1\nok 1\n',
  '[    1.500000] TAP version 14\n[    1.600000] ok 1 - suite\n',
  'TAP version 13\n1..1\n# TAP version 13\n# ok 1\nok 1 a\n',
  'TAP version 13\n1..0 # SKIP needs root\n',
  'KTAP version 1\n1..0\n',
  'TAP version 13\nok\n1..1\n',
  'TAP version 13\nok 1\n1..1\nTAP version 13\nok 1\n1..1\n',
  'TAP version 13\n1..2\n# TAP version 13\nok 1 a # SKIP\n# TAP version 13\nok 2 b\n',
  'TAP version 13\n1..1\n# TAP version 13\n# TAP version 13\n# 1..1\n# ok 1\nok 1 forks\n',
  'KTAP version 1\n    KTAP version 1\n    # Subtest: a\n    1..1\n    ok 1 b\nok 1 a\n1..1\n',
  'it speaks TAP version 13\n',
])('nothing has failed in %j', (text) => {
  expect(failureIn(text)).toBeUndefined();
});
