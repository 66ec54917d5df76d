// A U-Boot that asks for a password. Debian builds none that does, so the boards are simulated.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Concealer } from '../../../../text/concealer.ts';
import type { Profile } from '../../../lab/uboot/profile.ts';
import { simulate } from '../../../lab/uboot/simulate.ts';

const text = 'Xyzzy-plugh';
const question = 'Enter password: ';
const countdown = 'Autoboot in 2 seconds\n';
const boot = (board: Partial<Profile>, password = text, ...args: string[]) =>
  simulate(board, { args: ['--exiton=login:', `--uboot-password=${password}`, ...args] });

test.each<[string, Partial<Profile>, ...string[]]>([
  ['takes it in a bare countdown', { countdown, password: { text } }],
  [
    'asks for it in its countdown',
    { countdown: 'Enter password to stop autoboot: 2', password: { text } },
  ],
  ['asks after any key', { password: { text, question } }],
  [
    'asks after its own key',
    { countdown, stopKey: 'x', password: { text, question } },
    '--uboot-stop-key=x',
  ],
  ['echoes it a byte at a time', { password: { text, question, echoes: true }, chunkBytes: 1 }],
  ['has a small UART', { countdown, password: { text }, fifo: 5 }],
  ['wants none', {}],
  ['wants none, and names no key', { countdown }],
])('boots on a board that %s, and shows it nowhere', async (_, board, ...args) => {
  const { stdout, stderr, status, started, commands } = await boot(board, text, ...args);
  expect({ stderr, status, started }).toEqual({ stderr: '', status: 0, started: ['k'] });
  expect(stdout + commands.join()).not.toMatch(/yzzy|plugh/);
});

test('a password may be a part of a command', async () => {
  const { status } = await boot({ password: { text: 'boot', question } }, 'boot');
  expect(status).toBe(0);
});

test.each<[string, Partial<Profile>, string]>([
  ['autoboot did not stop; check --uboot-password', { countdown, password: { text } }, 'Wrong-one'],
  ['keeps asking for its password', { password: { text, question, echoes: true } }, 'Wrong-one'],
  ['it wants a password: give --uboot-password', { password: { text, question } }, ''],
])('fails with "%s"', async (message, board, password) => {
  const { stdout, stderr, status } = await boot(board, password);
  expect([stderr, status]).toEqual([expect.stringContaining(message), 4]);
  expect(stdout + stderr).not.toContain('rong-one');
});

test('a question that echoes stars is given up within seconds', async () => {
  const board = { password: { text, question: 'PASSWD :', echoes: '*' } } as const;
  const { stderr, status, seconds } = await boot(board, '');
  expect([stderr, status]).toEqual([expect.stringContaining('it wants a password: give'), 4]);
  expect(seconds).toBeLessThan(6);
  expect((await boot(board)).status).toBe(0);
});

test("a Linux that asks for a password does not get the bootloader's", async () => {
  const installed = '\nStarting kernel ...\n{1s}Password: {hang}';
  const { stderr } = await boot({ stopKey: 'x', installed });
  expect(stderr).toContain('name its key with --uboot-stop-key');
});

test('however the bytes are cut, a password is masked and nothing else is lost', () => {
  const bytes = fc.string({ unit: fc.constantFrom('a', 'b', 'c') });
  fc.assert(
    fc.property(fc.array(bytes), (chunks) => {
      const concealer = new Concealer();
      concealer.replaceSecrets('abca');
      const passed = chunks.map((chunk) => concealer.pass(chunk)).join('');
      expect(passed + concealer.replaceSecrets()).toBe(
        chunks.join('').replaceAll('abca', '[hidden]'),
      );
    }),
  );
});
