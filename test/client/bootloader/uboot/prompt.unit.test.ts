// From the reset to the prompt, on simulated boards.
import { expect, test } from 'vitest';
import { namedKey } from '../../../../client/bootloader/prompt/named-key.ts';
import { decodeKeyEscapes } from '../../../../text/key-escapes.ts';
import { MAINLINE, TFTP_START } from '../../../lab/uboot/profile.ts';
import { simulate } from '../../../lab/uboot/simulate.ts';
import { VENDORS } from '../../../lab/uboot/vendors.ts';

const LOGIN = '--exiton=login:';
const CLEAN_BOOT = {
  commands: ['tftpboot ${kernel_addr_r} k', 'setenv bootargs a=1', 'bootm ${kernel_addr_r} - '],
  started: ['k'],
  stderr: '',
  status: 0,
};

test.each(Object.entries(VENDORS))('boots on %s', async (_, { board, args = [] }) => {
  const result = await simulate(board, { args: [LOGIN, ...args] });
  // Without an echo, nobody can see the blanks that stopped autoboot.
  if (board.echoes === false) result.commands = result.commands.map((line) => line.trimStart());
  expect(result).toMatchObject(CLEAN_BOOT);
});

test.each([
  ['sits at its prompt, and is not to be reset', { initially: 'prompt' }, ['--no-reset']],
  [
    'does so with a word as its key',
    { initially: 'prompt' },
    ['--no-reset', '--uboot-stop-key=tpl'],
  ],
  ['reaches its prompt before the reset command returns', { resetLinger: 8 }, []],
  [
    "sits at the last user's prompt for 4 s after the reset",
    { initially: 'prompt', resetDelay: 4 },
    [],
  ],
  [
    'does so with Ctrl-C as its key',
    { initially: 'prompt', resetDelay: 4, delay: 0 },
    ['--uboot-stop-key=\\003'],
  ],
  [
    "runs the last user's system for 4 s after the reset",
    { initially: 'installed', resetDelay: 4 },
    [],
  ],
  ['is dark for 40 s, with --uboot-timeout', { resetDelay: 40 }, ['--uboot-timeout=60']],
] as const)('boots on a board that %s', async (_, board, args) => {
  expect(await simulate(board, { args: [LOGIN, ...args] })).toMatchObject(CLEAN_BOOT);
});

const DHCP = '--uboot-init=dhcp';
const WHOLE_START = MAINLINE.startup.replaceAll(/\{0\.\ds\}/g, '{0.01s}');

test.each([0.05, 0.2, 0.5, 1, 3, 5.5])(
  'a reset that lands %s s after the end of a power-on is waited for',
  async (resetDelay) => {
    const board = { restOfStartup: '{0.01s}Net:   eth0\n', resetDelay };
    const result = await simulate(board, { args: [LOGIN, DHCP] });
    expect(result).toMatchObject({ ...CLEAN_BOOT, commands: ['dhcp', ...CLEAN_BOOT.commands] });
  },
);

test.each([
  ['comes late', { resetDelay: 0.08 }],
  ['comes during a download', { resetDelay: 0.8 }],
  [
    'returns before the console has caught up',
    { resetDelay: 0.3, resetLinger: 0.3, consoleDelay: 0.1 },
  ],
])('when a whole power-on is seen and its reset %s, the boot begins anew', async (_, timing) => {
  const board = { restOfStartup: WHOLE_START, ...timing };
  const { commands, ...result } = await simulate(board, { args: [LOGIN, DHCP] });
  expect(result).toMatchObject({ started: ['k'], stderr: '', status: 0 });
  expect(commands.slice(-4)).toEqual(['dhcp', ...CLEAN_BOOT.commands]);
});

test.each([7, 10])('a reset that comes %i s late is waited for', async (resetDelay) => {
  const board = { initially: 'prompt', resetDelay } as const;
  expect(await simulate(board, { args: [LOGIN] })).toMatchObject(CLEAN_BOOT);
  const { stderr, status } = await simulate(board, { args: [LOGIN, '--no-strict'] });
  expect([stderr, status]).toEqual([expect.stringMatching('restarted.* reset that came late'), 4]);
});

test('a board whose reset does nothing is used only with --no-strict', async () => {
  const board = { initially: 'prompt', resetDelay: 999 } as const;
  expect(await simulate(board, { args: [LOGIN] })).toMatchObject({
    commands: [],
    stderr: expect.stringMatching(/^novaboot: the board did not restart within 20 s.*--no-reset/),
    status: 4,
  });
  expect(await simulate(board, { args: [LOGIN, '--no-strict'] })).toMatchObject({
    ...CLEAN_BOOT,
    stderr: expect.stringContaining('warning: the board did not restart'),
  });
});

test.each([
  ['with a banner', MAINLINE.startup],
  ['without one', 'DRAM:  512 MiB\nMMC:   mmc@1000: 0\n'],
])("on a board %s, a download like its preboot's is no restart", async (_, start) => {
  const lines = `${TFTP_START.replace('Loading', 'Load address: 0x1000\nLoading')}#\ndone\n`;
  const board = { startup: `{0.1s}${start}${lines}`, answers: { tftpboot: `${lines}{load}` } };
  expect(await simulate(board, { args: [LOGIN] })).toMatchObject(CLEAN_BOOT);
});

test("a boot command may repeat any of preboot's commands", async () => {
  const usb = 'starting USB...\nBus usb@1: USB EHCI 1.00\n1 USB Device(s) found\n';
  const board = {
    startup: MAINLINE.startup + usb,
    answers: { bootm: usb + MAINLINE.answers.bootm },
  };
  expect(await simulate(board, { args: [LOGIN] })).toMatchObject(CLEAN_BOOT);
});

test.each([
  ['within 20 s; the board is silent', { resetDelay: 999 }, [], 21],
  ['within 20 s; its last line was "barebox:/"', { prompt: 'barebox:/ ' }, [], 25],
  ['its last line was "barebox:/"', { prompt: 'barebox:/ ' }, ['--uboot-stop-key=\\x03'], 25],
  [
    'within 120 s; its last line was "tick"; --uboot-timeout',
    { initially: 'installed', resetDelay: 999 },
    [],
    121,
  ],
  ['within 9 s', { startup: `.{1s}{again}${MAINLINE.startup}` }, ['--uboot-timeout=9'], 10],
  ['the reset did not finish within 9 s', { resetLinger: 999 }, ['--uboot-timeout=9'], 10],
  ['its autoboot did not stop; name its key with --uboot-stop-key', { stopKey: 'x' }, [], 7],
] as const)('fails with "%s"', async (message, board, args, limit) => {
  const { stderr, status, seconds } = await simulate(board, { args: [LOGIN, ...args] });
  expect([stderr, status]).toEqual([expect.stringContaining(message), 4]);
  expect(seconds).toBeLessThan(limit);
});

test.each([
  ['Hit any key to stop autoboot:  3', ''],
  ['Hit m for menu or any to stop autoboot:    3', ''],
  ['Hit m for menu or ctrl-c to stop autoboot:    3', '\x03'],
  ['Autobooting in 1 seconds', undefined],
  ['Hit SPACE in 3 seconds to stop autoboot.', ' '],
  ["autoboot in 1 second (hold 'CTRL^C' to abort)", '\x03'],
  ['Press Ctrl+B to abort autoboot in 2 seconds', '\x02'],
  ['Hit ESC key to stop autoboot:  1', '\x1b'],
  ['Press <Enter> to stop autoboot in 2', '\r\n'],
  ['Press f to stop autoboot', 'f'],
  ['Autoboot in 5 seconds, type "stop" to abort', 'stop'],
])('"%s" names the key %j', (line, key) => {
  expect(namedKey(line)).toBe(key);
});

test('a stop key may be written with escapes', () => {
  expect(decodeKeyEscapes('\\x03\\003\\cc\\e\\r\\n\\t\\\\x03 \\q\\')).toBe(
    '\x03\x03\x03\x1b\r\n\t\\x03 \\q\\',
  );
});
