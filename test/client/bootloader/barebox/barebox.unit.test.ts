// barebox is simulated: see test/lab/barebox.ts.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { bootargsCommands } from '../../../../client/bootloader/barebox/bootargs.ts';
import { Barebox, BAUD, hushWords } from '../../../lab/barebox.ts';
import type { Profile } from '../../../lab/uboot/profile.ts';
import { simulate } from '../../../lab/uboot/simulate.ts';

const FILES = { k: 'k'.repeat(1000), one: 'first', two: 'second', "it's.dtb": 'tree' };

interface Boot {
  script?: string;
  args?: string[];
  board?: Partial<Profile>;
  barebox?: Barebox;
}

async function boot({ script, args = [], board, barebox = new Barebox(FILES) }: Boot) {
  const result = await simulate(
    { ...barebox.profile, ...board },
    { bootloader: 'barebox', script, files: FILES, args: ['--exiton=login:', ...args] },
  );
  return { ...result, booted: barebox.booted };
}

function changed(commands: Barebox['commands']) {
  const barebox = new Barebox(FILES);
  Object.assign(barebox.commands, commands);
  return barebox;
}

test("boots the script's kernel, initrds, device tree and arguments", async () => {
  const filler = Array.from({ length: 40 }, (_, index) => `module.word${index}=v`).join(' ');
  const args = `a=1;b&&c|d #e f="g h" i='j' k=\\l $m ${filler}`;
  const script = `load k ${args}\nload one\nload two\nload it's.dtb`;
  expect(await boot({ script })).toMatchObject({
    status: 0,
    stderr: '',
    booted: {
      kernel: FILES.k,
      initrd: expect.stringMatching(/^first\0+second$/),
      tree: 'tree',
      bootargs: `console=ttyS0 ${args}`,
    },
  });
});

test('gets the files by YMODEM', async () => {
  const board = { fifo: Infinity };
  const args = ['--loader=ymodem'];
  const result = await boot({ script: 'load k\nload one', args, board, barebox: new Barebox({}) });
  expect(result).toMatchObject({ status: 0, booted: { kernel: FILES.k, initrd: 'first' } });
  expect(result.stdout).toMatch(/bps\.\.\.\r\nsucceeded/);
});

test('a round trip of 50 ms does not leave the line idle, by the simulated clock', async () => {
  const k = 'k'.repeat(100_000);
  const { stderr } = await simulate(
    { ...new Barebox({}).profile, fifo: Infinity, consoleDelay: 0.04 },
    { bootloader: 'barebox', files: { k }, args: ['--loader=ymodem'] },
  );
  const [, seconds] = /k: 97.7 KiB in (\S+) s/.exec(stderr);
  expect(k.length / Number(seconds) / (BAUD / 10)).toBeGreaterThan(0.93);
});

test("leaves out the board's own initrd, and an earlier run's arguments", async () => {
  const barebox = new Barebox(FILES);
  barebox.globals.set('linux.bootargs.~~01', 'stale');
  const { booted } = await boot({ barebox, board: { initially: 'prompt' }, args: ['--no-reset'] });
  expect(booted).toEqual({ kernel: FILES.k, bootargs: 'console=ttyS0 a=1' });
});

test("the script's arguments win over those that bootm adds", async () => {
  const barebox = new Barebox(FILES);
  barebox.globals.set('bootm.appendroot', '1').set('bootm.earlycon', '1');
  const { booted } = await boot({ barebox, script: 'load k root=/dev/sda earlycon=pl011' });
  expect(booted.bootargs).toBe('console=ttyS0 earlycon root=/dev/sda earlycon=pl011');
});

test.each([
  [[4, 4], { initrd: '/nb.kernel@1', tree: undefined }],
  [[4, 4, 4], { initrd: '/nb.kernel@1', tree: '/nb.kernel@2' }],
])(
  'a multi-file uImage with parts of %j bytes is booted with all of them',
  async (sizes, parts) => {
    const k = Buffer.alloc(100);
    k.write('27051956', 'hex');
    k.set([2, 4], 29);
    sizes.forEach((size, index) => k.writeUInt32BE(size, 64 + 4 * index));
    const barebox = new Barebox({ k: k.toString('latin1') });
    await simulate(barebox.profile, {
      bootloader: 'barebox',
      files: { k },
      args: ['--exiton=login:'],
    });
    expect(barebox.booted).toMatchObject(parts);
  },
);

test.each<[string, Boot]>([
  [
    'wants Ctrl-C',
    { board: { countdown: 'Hit m for menu or ctrl-c to stop autoboot:    3', stopKey: '\x03' } },
  ],
  ['has no delay', { board: { delay: 0, stopKey: '\x03' }, args: ['--barebox-stop-key=\\cC'] }],
  ['has no menu', { board: { countdown: 'Hit any to stop autoboot:    3' } }],
  ['has another prompt', { board: { prompt: 'bb> ' }, args: ['--barebox=bb> '] }],
  ['has no md5sum', { barebox: changed({ md5sum: undefined }) }],
  ['boots a quiet kernel', { board: { kernel: '{3s}login: ' } }],
])('boots on a barebox that %s', async (_, how) => {
  expect(await boot(how)).toMatchObject({ status: 0, stderr: '', booted: { kernel: FILES.k } });
});

test("--barebox-init goes first, and then the script's own commands", async () => {
  const args = ['--barebox-init=global net.server=192.0.2.1'];
  const { commands } = await boot({ script: 'uboot echo mine\nload k', args });
  expect(commands.slice(0, 3)).toEqual([
    'global net.server=192.0.2.1',
    'echo exit=$?',
    'echo mine',
  ]);
});

const refuse = () => {
  throw 'ERROR: no image handler found for image type unknown\nhandler failed with: No such device';
};

test.each<[string, number, Boot]>([
  ['s:1: barebox takes only ASCII', 2, { script: 'load k name=Žofie' }],
  ['cannot load k: could not open /mnt/tftp/k', 4, { barebox: new Barebox({}) }],
  ['it got 3 bytes, but the file has 1000', 4, { barebox: new Barebox({ k: 'old' }) }],
  ['its checksum differs', 4, { barebox: new Barebox({ k: 'o'.repeat(1000) }) }],
  ['no progress for 30 s', 4, { barebox: changed({ cp: () => '\t[#{hang}' }) }],
  ["cannot set the kernel's arguments: global: No", 4, { barebox: changed({ global: undefined }) }],
  ['name its key with --barebox-stop-key', 4, { board: { stopKey: 'x' } }],
  ['refused to boot: ERROR: no image handler', 5, { barebox: changed({ bootm: refuse }) }],
  ['bootm returned to the barebox prompt', 5, { barebox: changed({ bootm: () => 'Dryrun\n' }) }],
  ['refused "oops": oops: No such file', 5, { script: 'uboot oops\nload k' }],
  ['refused "ifup": ERROR', 5, { script: 'uboot ifup', barebox: changed({ ifup: refuse }) }],
  ['the board restarted', 5, { board: { kernel: '{1s}{restart}' } }],
])('fails with "%s"', async (message, expected, how) => {
  const { stderr, status } = await boot(how);
  expect([stderr, status]).toEqual([expect.stringContaining(message), expected]);
});

test('any arguments arrive as they were written', () => {
  const unit = fc.constantFrom(...` '"\\$#;&|*a=`, 'word '.repeat(9));
  fc.assert(
    fc.property(fc.string({ unit, maxLength: 80, size: 'max' }), (bootargs) => {
      const values = bootargsCommands(bootargs).map((line) => hushWords(line)[1]);
      expect(values.map((value) => value.replace(/^.*?=/, '')).join(' ')).toBe(bootargs);
    }),
  );
});
