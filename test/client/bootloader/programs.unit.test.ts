// What counts as a program's own text, on simulated boards whose output comes byte by byte.
import { expect, test } from 'vitest';
import { Barebox } from '../../lab/barebox.ts';
import { simulate } from '../../lab/uboot/simulate.ts';

const RAW = '\x01\0\xa0\xe3\x1e\xff\x2f\xe1';
const START = '## Starting application at 0x41000000 ...\n';
const RETURN = (code: string) => `## Application terminated, rc = 0x${code}\n`;
const DATA_ABORT =
  'data abort\npc : [<41000024>]\t   lr : [<5f6e2000>]\nResetting CPU ...\n{restart}';
const ARM64_ABORT =
  '"Synchronous Abort" handler, esr 0x96000010\nelr: 0000000041000024 lr : 0\n{hang}';
const NOT_OWN = ['--exiton-re=pplication|0x|abort|Abort|esetting|U-Boot|DRAM|=>'];
const WATCH = ['--failon=FAILED', '--exiton-timeout=800'];

function run(go: string, args: string[]) {
  const files = { k: Buffer.from(RAW, 'latin1') };
  const board = { answers: { go: START + go }, chunkBytes: 1 };
  return simulate(board, { script: 'load k', files, args: ['--load-address=41000000', ...args] });
}

test.each([
  [`PASSED${RETURN('1')}`, ['--exiton=PASSED'], 0, ''],
  ['sum: #{hang}', ['--exiton=sum: #'], 0, ''],
  ['=> {2s}timer resetting ...\ndata abort\nPASSED\n{hang}', ['--exiton=PASSED'], 0, ''],
  [`no${RETURN('FFFFFFFFFFFFFFFE')}`, NOT_OWN, 5, 'k has returned to U-Boot with code -2 before'],
  [RETURN('0'), ['--expect=Name?', '--send=x'], 5, 'with code 0 before the --expect text'],
  [`no${DATA_ABORT}`, NOT_OWN, 5, 'k has crashed (data abort, pc 0x41000024) before'],
  [DATA_ABORT, [...NOT_OWN, '--allow-reboot'], 5, 'k has crashed'],
  [ARM64_ABORT, NOT_OWN, 5, 'esr 0x96000010, pc 0x41000024)'],
  ['no{restart}', NOT_OWN, 5, 'the board restarted after the boot command'],
  [RETURN('0'), WATCH, 0, ''],
  [`{1s}${RETURN('7')}`, WATCH, 5, 'k has returned to U-Boot with code 7\n'],
  [RETURN('{1s}7'), WATCH, 5, 'k has returned to U-Boot with code 7\n'],
  [ARM64_ABORT.replace('elr', '{1s}elr'), WATCH, 5, 'k has crashed'],
  ['U-Boot test: {1s}PASSED\n{hang}', ['--exiton=U-Boot test: PASSED'], 0, ''],
  [RETURN('0'), [], 0, ''],
  [RETURN('7'), [], 5, 'with code 7\n'],
  [`PASSED\n${RETURN('0')}`, ['--exiton=PASSED', '--run=true'], 5, 'before a shell'],
])('a program that prints %j, with %j, gives status %i', async (go, args, status, words) => {
  const result = await run(go, args);
  expect(result).toMatchObject({ status, stderr: expect.stringContaining(words), mayMove: false });
  expect(result.stderr.split('novaboot: ')).toHaveLength(status ? 2 : 1);
  expect(result.seconds).toBeLessThan(20);
});

const BANK = '-> start    = 0x40000000\n-> size     = 0x10000000\n';
const STACK = 'relocaddr   = 0x4ff00000\nsp start    = 0x4e100000\n';
const reserved = (range: string, flags: string) =>
  ` reserved[0]\t[${range}], 0x00100000 bytes flags: ${flags}\n`;

test.each([
  ['from its file to behind it', '41000000', BANK + STACK, ['40400000-42000008']],
  ['not below the lowest', '40200000', BANK + STACK, ['40200000-41400008']],
  ['short of U-Boot', '4dfff000', BANK + STACK, ['40400000-41400008', '4cfff000-4e000000']],
  ['not outside RAM', '20000000', BANK + STACK, ['40400000-41400008']],
  [
    'around the firmware and its tree, but not around an earlier file',
    '41000000',
    `${BANK}${STACK}fdt_blob    = 0x41f00000\n` +
      reserved('0x41000000-0x410fffff', 'none') +
      reserved('0x41800000-0x418fffff', 'no-map'),
    ['40400000-41800000', '41900000-41f00000'],
  ],
  ['not if the heap is unknown', '41000000', `${BANK}relocaddr   = 0x4ff00000\n`, []],
  ['not without bdinfo', '41000000', "Unknown command 'bdinfo' - try 'help'\n", []],
])('RAM is cleared for a program: %s', async (_, address, bdinfo, ranges) => {
  const answers = { bdinfo, printenv: 'kernel_addr_r=0x40400000\n', go: START + RETURN('0') };
  const { status, commands } = await simulate(
    { answers },
    {
      script: 'uboot echo mine\nload k',
      files: { k: Buffer.from(RAW, 'latin1') },
      args: [`--load-address=${address}`],
    },
  );
  const expected = ranges.flatMap((range) => {
    const [start, end] = range.split('-').map((digits) => parseInt(digits, 16));
    return [
      `mw.l 0x${start.toString(16)} 0 0x${((end - start) / 4 - 4).toString(16)}`,
      `mw.l 0x${(end - 16).toString(16)} 0xffffffff 4`,
    ];
  });
  expect(status).toBe(0);
  expect(commands.slice(2, commands.indexOf('echo mine'))).toEqual(expected);
});

test('a U-Boot without mw still starts the program', async () => {
  const answers = { bdinfo: BANK + STACK, 'mw.l': "Unknown command 'mw.l' - try 'help'\n" };
  const files = { k: Buffer.from(RAW, 'latin1') };
  const args = ['--load-address=41000000', '--exiton=login:'];
  const go = `${START}login: {hang}`;
  const result = await simulate({ answers: { ...answers, go } }, { script: 'load k', files, args });
  expect(result).toMatchObject({ status: 0, stderr: '' });
});

test("barebox copies a raw binary to its address, and its prompt is not the program's text", async () => {
  const barebox = new Barebox({ k: RAW });
  const commands: string[] = [];
  const noting =
    (answer: string) =>
    (...words: string[]) => (commands.push(words.join(' ')), answer);
  Object.assign(barebox.commands, { memcpy: noting(''), go: noting(`${START}hello\n`) });
  const result = await simulate(barebox.profile, {
    bootloader: 'barebox',
    script: 'load k a;b',
    files: { k: Buffer.from(RAW, 'latin1') },
    args: ['--load-address=0x41000000', '--exiton=ACME'],
  });
  expect(commands).toEqual(['-s /nb.kernel -d /dev/mem 0 0x41000000 8', '0x41000000 a;b']);
  expect(result).toMatchObject({
    status: 5,
    stderr: expect.stringContaining('returned to barebox'),
  });
});
