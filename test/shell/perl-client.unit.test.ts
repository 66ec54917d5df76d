import fc from 'fast-check';
import { expect, test } from 'vitest';
import { forPerlClient } from '../../shell/commands/perl-client.ts';

const respelled = (text: string) => forPerlClient(Buffer.from(text, 'latin1')).toString('latin1');

test.each([
  ['--uboot\n--uboot-timeout=90\n--prefix=/a/', '--uboot\n--prefix=/a/'],
  ['--uboot-timeout\r\n90\r\n--grub\r\n', '--grub\r\n'],
  ['--uboot-stop-key=\\cC', '--uboot-stop-key=\x03\n'],
  ['--uboot-stop-key=\\r\n--uboot', '--uboot'],
  ['--uboot-init\n--uboot-timeout=1', '--uboot-init\n--uboot-timeout=1'],
])('%j becomes %j', (written, sent) => {
  expect(respelled(written)).toBe(sent);
});

test('whatever the Perl client understands is sent byte for byte', () => {
  const line = fc.oneof(
    fc.constantFrom('--uboot', '--uboot-init', '--uboot-stop-key=tpl', '--no-such', '', '\r'),
    fc.string({ unit: 'binary-ascii' }).map((text) => `--uboot-cmd=\xe9${text}`),
  );
  fc.assert(
    fc.property(fc.array(line), (lines) => {
      expect(respelled(lines.join('\n'))).toBe(lines.join('\n'));
    }),
  );
});
