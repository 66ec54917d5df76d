// After the boot command: refusals, and restarts into the board's own system.
import { expect, test } from 'vitest';
import { simulate } from '../../../lab/uboot/simulate.ts';
import { VENDORS } from '../../../lab/uboot/vendors.ts';

const LOGIN = '--exiton=login:';
const WATCHDOG = '{1s}Starting the watchdog\n{1s}{restart}';
const OTHER_UBOOT =
  '\nU-Boot 2025.10 (mine)\n\nDRAM:  512 MiB\nMMC:   mmc@1000: 0\nIn:    serial@9000000\nHit any key to stop autoboot:  2 \nlogin: ';
const NO_RESET = { board: { initially: 'prompt' }, args: ['--no-reset'] } as const;

test.each([
  ['a watchdog', { board: { kernel: WATCHDOG } }],
  [
    'an undefined instruction',
    { board: { kernel: 'undefined instruction\nResetting CPU ...\n{restart}' } },
  ],
  ['a watchdog, before the kernel has started', { board: { answers: { bootm: '{1s}{restart}' } } }],
  [
    'a watchdog, on a board whose start we never saw',
    { ...NO_RESET, board: { ...NO_RESET.board, kernel: WATCHDOG } },
  ],
  [
    'a watchdog, on a board whose words we do not know',
    {
      args: ['--uboot-stop-key=x'],
      board: {
        ...VENDORS['words that we do not know, with a key configured'].board,
        kernel: WATCHDOG,
      },
    },
  ],
  [
    'half a line, on that board',
    {
      args: ['--uboot-stop-key=x'],
      board: {
        ...VENDORS['words that we do not know, with a key configured'].board,
        kernel: 'Oo{restart}',
      },
    },
  ],
  [
    'the crash of a U-Boot that we booted',
    { board: { kernel: '\nU-Boot 2025.10 (mine)\n{1s}{restart}' } },
  ],
])('a restart after %s is a failed boot', async (_, { board, args = [] }) => {
  const { stderr, status } = await simulate(board, { args: [LOGIN, ...args] });
  expect([stderr, status]).toEqual([expect.stringMatching(/restarted after.*--allow-reboot/), 5]);
});

test.each([
  [
    'that the kernel announces, with --allow-reboot',
    '[    3.100000] reboot: Restarting system\n{restart}',
    ['--allow-reboot'],
  ],
  ['with --allow-reboot', WATCHDOG, ['--allow-reboot']],
  ['that the user waits for', WATCHDOG, ['--exiton=Hit any key']],
  ['that the user answers', WATCHDOG, ['--expect=stop autoboot', '--sendcont=']],
])('a restart %s is no failure', async (_, kernel, args) => {
  expect(await simulate({ kernel }, { args: [LOGIN, ...args] })).toMatchObject({
    stderr: '',
    status: 0,
  });
});

test('a U-Boot that we boot is no restart', async () => {
  const files = { k: 'code U-Boot 2025.10 (mine) code' };
  expect((await simulate({ kernel: OTHER_UBOOT }, { args: [LOGIN] })).status).toBe(0);
  const unseen = { ...NO_RESET.board, kernel: OTHER_UBOOT };
  expect((await simulate(unseen, { args: [LOGIN, ...NO_RESET.args], files })).status).toBe(0);
});

test.each([
  'Wrong Image Type for bootm command',
  'Bad Magic Number',
  'Bad Linux RISCV Image magic!',
])('a boot that prints "%s" fails, also when nothing is awaited', async (message) => {
  const { stderr, status } = await simulate({ answers: { bootm: `{1.5s}${message}\n` } });
  expect([stderr, status]).toEqual([`novaboot: U-Boot refused to boot: ${message}\n`, 5]);
});

test.each(['=> ', 'u-boot=> '])('a return to the prompt "%s" fails at once', async (prompt) => {
  const board = { prompt, answers: { bootm: 'ERROR: no device tree\n' } };
  const { stderr, status, seconds } = await simulate(board, { args: [LOGIN] });
  const message = 'novaboot: bootm returned to the U-Boot prompt: ERROR: no device tree\n';
  expect([stderr, status]).toEqual([message, 5]);
  expect(seconds).toBeLessThan(5);
});

test.each([
  ['bootm', 'novaboot: warning: bootm returned to the U-Boot prompt\n'],
  ['run mine', ''],
])('without --exiton, "%s" may return to the prompt', async (command, stderr) => {
  const args = [`--uboot-cmd=${command}`, '--expect==> ', '--send='];
  expect(await simulate({ answers: { bootm: '' } }, { args })).toMatchObject({ stderr, status: 0 });
});

test('a boot command that returns has started no boot, also when nothing is awaited', async () => {
  const board = { answers: { bootm: 'ERROR: no device tree\n' } };
  expect((await simulate(board)).status).toBe(5);
  expect((await simulate(board, { args: ['--no-strict'] })).status).toBe(0);
});

test("the kernel's own words are no U-Boot error", async () => {
  const kernel = 'fsck: Bad magic number\n=> {1s}\nok 3 autoboot stops\nDRAM:  512 MiB\nlogin: ';
  expect(await simulate({ kernel }, { args: [LOGIN] })).toMatchObject({ stderr: '', status: 0 });
});
