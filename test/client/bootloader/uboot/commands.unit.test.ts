// What is typed at the prompt, and how U-Boot's answers are judged.
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { setenvCommands } from '../../../../client/bootloader/uboot/quoting.ts';
import { MAINLINE, TFTP_START } from '../../../lab/uboot/profile.ts';
import { simulate } from '../../../lab/uboot/simulate.ts';

const LOGIN = '--exiton=login:';
const DHCP = '--uboot-init=setenv autoload no; dhcp';

test('sends exactly the init commands, the loads, bootargs and the boot command', async () => {
  const { commands } = await simulate(
    {},
    {
      script:
        'uboot setenv p $NB_PREFIX $NB_MYIP\nload k console=ttyS0 root=${dev}\nload rd\nload b.dtb',
      args: [LOGIN, '--uboot-init=dhcp', '--prefix=/p/', '--netif=lo', '--uboot-addr=fdt=0x100'],
    },
  );
  expect(commands).toEqual([
    'dhcp',
    'setenv p /p 127.0.0.1',
    'tftpboot ${kernel_addr_r} /p/k',
    'tftpboot 0x100 /p/b.dtb',
    'tftpboot ${ramdisk_addr_r} /p/rd',
    'setenv bootargs console=ttyS0 root=${dev}',
    'bootm ${kernel_addr_r} ${ramdisk_addr_r} 0x100',
  ]);
});

test.each([
  ['NO_BOOT=1\nuboot a\nload k', [], ['a', 'echo exit=$?']],
  ['UBOOT_CMD=\nload /dev/null x', [], ['setenv bootargs x']],
  [
    'UBOOT_CMD=no\nload /dev/null x',
    ['--uboot-cmd=go $kernel_addr $kernel_addr_r'],
    ['setenv bootargs x', 'go ${kernel_addr_r} $kernel_addr_r'],
  ],
])('the script %j chooses what is sent', async (script, args, commands) => {
  expect(await simulate({}, { script, args })).toMatchObject({ commands, status: 0 });
});

test('a board that is already up is neither reset nor typed to', async () => {
  const args = ['--exiton=tick'];
  const result = await simulate({ initially: 'installed' }, { args, isAlreadyUp: true });
  expect(result).toMatchObject({ commands: [], started: [], stdout: 'tick\r\n', status: 0 });
});

test('long bootargs go in pieces, and an init command that is too long is refused', async () => {
  const { commands, status } = await simulate(
    {},
    { script: `load /dev/null ${'word '.repeat(99)}end` },
  );
  expect([commands.length, status]).toEqual([5, 0]);
  expect(commands[3]).toBe('printenv bootargs');
  expect(await simulate({}, { script: `uboot echo ${'x'.repeat(300)}` })).toMatchObject({
    commands: [],
    stderr: expect.stringContaining('too long for this U-Boot'),
  });
});

test.each([
  ['old', 'xy\n', "setenv bootargs 'p=a\\\\b'"],
  ['modern', 'x\\y\n', "setenv bootargs 'p=a\\b'"],
])('a backslash is quoted as the %s parser needs it', async (_, echo, setenv) => {
  const { commands } = await simulate({ answers: { echo } }, { script: 'load /dev/null p=a\\b' });
  expect(commands.slice(0, 2)).toEqual(["echo 'x\\y'", setenv]);
});

test('every setenv line fits the smallest line buffer and word limit', () => {
  const value = fc.array(fc.constantFrom(...`a ;'"\\ä`, 'word ', '${v}'), {
    maxLength: 400,
    size: 'max',
  });
  fc.assert(
    fc.property(value, (atoms) => {
      for (const line of setenvCommands('bootargs', atoms.join(''))) {
        expect(Buffer.byteLength(line)).toBeLessThan(254);
        expect(line.replace(/\\.|'[^']*'/g, 'q').split(' ').length).toBeLessThanOrEqual(16);
      }
    }),
    { numRuns: 40 },
  );
});

test('output that looks like a prompt or a restart ends no command', async () => {
  const banner = 'U-Boot 2023.01 (Jan 09 2023 - 10:00:00 +0000)\n';
  const answers = { crc32: 'a ==> {0.1s}b\n> {1s}\n', version: banner, echo: 'no newline' };
  const script = 'uboot crc32\nuboot version\nuboot echo -n\nload k';
  const { commands, status } = await simulate({ answers }, { script, args: [LOGIN] });
  expect([commands.length, status]).toEqual([7, 0]);
});

test('a script may reset the board, and autoboot is stopped again', async () => {
  const answers = { reset: 'resetting ...\n{restart}' };
  const result = await simulate({ answers }, { script: 'uboot reset\nload k', args: [LOGIN] });
  expect(result).toMatchObject({ started: ['k'], stderr: '', status: 0 });
});

describe('a download', () => {
  const PHY = 'Waiting for PHY auto negotiation to complete.....{4s} TIMEOUT !\n';
  const CRASH = `${TFTP_START}#"Synchronous Abort" handler, esr 0x96000010\nResetting CPU ...\n{restart}`;
  const fails = (tftpboot: string, args: string[] = []) =>
    simulate(
      { answers: { tftpboot }, installed: 'alive\n{4s}{again}' },
      { args: [LOGIN, ...args] },
    );

  test.each([
    [`${PHY}Could not initialize PHY eth0\n`, 'TIMEOUT !; Could not initialize PHY eth0'],
    ['error: tftpserverip/serverip has to be set\n', 'error: tftpserverip/serverip has to be set'],
    ['', 'tftpboot returned without a word'],
    ['Bytes transferred = 999 (3e7 hex)\n', 'it got 999 bytes, but the file has 1000'],
    [`${TFTP_START}##{hang}`, 'no progress for 30 s'],
    ['T {5s}{again}', 'not done within 120 s; --uboot-timeout'],
    ['{load}Automatic boot of image\nStarting kernel ...\n{hang}', 'set autostart to no'],
    [CRASH, 'U-Boot crashed during the load of k: Resetting CPU ...'],
    [`${TFTP_START}#{restart}`, 'the board restarted during the load of k: U-Boot SPL 2023.01'],
  ])('that prints %j boots nothing', async (answer, message) => {
    expect(await fails(answer)).toMatchObject({
      stderr: expect.stringContaining(message),
      started: [],
      mayMove: true,
      status: 4,
    });
  });

  test.each([
    'TFTP error: x',
    'Retry count exceeded; starting again',
    'Timeout!',
    '*** ERROR: x',
    'No ethernet found.',
  ])('that prints "%s" and keeps trying fails at once', async (message) => {
    const { stderr, status, seconds } = await fails(`Using eth0 device\n${message}\n{5s}{again}`);
    expect([stderr, status]).toEqual([`novaboot: U-Boot cannot load k: ${message}\n`, 4]);
    expect(seconds).toBeLessThan(5);
  });

  test.each([PHY, 'Using eth1 device\n{5s}ARP Retry count exceeded; starting again\n'])(
    'may fail with %j on the first port, and work on the second',
    async (first) => {
      const { started, status } = await fails(
        first + MAINLINE.answers.tftpboot.replace('#', '{9s}#'),
      );
      expect([started, status]).toEqual([['k'], 0]);
    },
  );

  test("of the user's own needs the same evidence", async () => {
    const board = { answers: { tftp: 'Could not initialize PHY\n' } };
    const script = 'uboot tftp 0x100 k\nload /dev/null';
    expect(await simulate(board, { script, args: [LOGIN] })).toMatchObject({
      started: [],
      status: 4,
    });
    const answers = { tftp: 'Could not initialize PHY\nStarting kernel ...\n{run}' };
    const args = [LOGIN, '--uboot-cmd=tftp k; bootm'];
    expect(await simulate({ answers }, { script: 'load /dev/null', args })).toMatchObject({
      status: 4,
    });
  });

  test('of an empty kernel does not start the one in RAM', async () => {
    const board = { answers: { tftpboot: `${TFTP_START}#\ndone\n` } };
    const result = await simulate(board, { args: [LOGIN], files: { k: '' } });
    expect(result).toMatchObject({ stderr: expect.stringContaining('k is empty'), status: 5 });
  });
});

describe('a command', () => {
  const broadcasts = (seconds: number) => 'BOOTP broadcast 1\n{2s}'.repeat(seconds / 2);
  const withDhcp = (setenv: string, ...args: string[]) =>
    simulate({ answers: { setenv } }, { script: 'load /dev/null', args: [DHCP, ...args] });

  test('may ask for a lease for 14 s', async () => {
    const dhcp = broadcasts(14) + MAINLINE.answers.dhcp;
    const result = await simulate({ answers: { dhcp } }, { args: [LOGIN, '--uboot-init=dhcp'] });
    expect(result).toMatchObject({ started: ['k'], status: 0 });
  });

  test.each([
    [`${broadcasts(28)}\nRetry time exceeded; starting again\n`, [], 'Retry time exceeded', 32],
    [`${broadcasts(2)}{again}`, ['--uboot-timeout=15'], 'BOOTP broadcast', 20],
  ])('that gets no lease says so', async (answer, args, quoted, limit) => {
    const { stderr, status, seconds } = await withDhcp(answer, ...args);
    expect([stderr, status]).toEqual([expect.stringMatching(`no DHCP lease came.*${quoted}`), 4]);
    expect(seconds).toBeLessThan(limit);
  });

  test.each([
    ['uboot x', [], '{hang}', 10, 6],
    ['uboot:3s x', [], '.{1s}{again}', 3, 6],
    ['uboot x', [], '.{1s}{again}', 120, 6],
    ['', ['--uboot-init=x'], '{hang}', 10, 4],
  ])('of %j %j that prints %j is given up after %i s', async (script, args, x, limit, status) => {
    const stderr = `novaboot: U-Boot did not finish "x" within ${limit} s\n`;
    expect(await simulate({ answers: { x } }, { script, args })).toMatchObject({ stderr, status });
  });

  test('during which the board restarts is a lab fault', async () => {
    const { stderr, status } = await simulate(
      { answers: { x: '{restart}' } },
      { script: 'uboot x' },
    );
    expect([stderr, status]).toEqual([expect.stringContaining('restarted during "x"'), 4]);
  });
});

test('once the boot command is entered, no other board is tried', async () => {
  const args = [LOGIN, '--exiton-timeout=5'];
  expect(await simulate({ kernel: '' }, { args })).toMatchObject({ status: 6, mayMove: false });
});
