import { afterEach, expect, test, vi } from 'vitest';
import { readSettings, withServerOptions } from '../../../client/options/read-settings.ts';
import { project } from '../../lab/project.ts';
import { testScope } from '../../lab/scope.ts';

const TARGETS = `default_target = one
[targets]
one = -a 1 --uboot --reset-cmd=r
two = -t one -a "2 two"
loop = -t loop
lost = -t nowhere
wrong = --serail
open = -a "x
[custom_options]
S|board = --serial --grub
self = --self`;

function settings(line, configuration = '') {
  const { path } = project({ 'c.ini': configuration });
  return readSettings(testScope(), ['-c', path('c.ini'), ...line.split(' ').filter(Boolean)]);
}

const options = async (line, configuration) => (await settings(line, configuration)).options;

// Keeps the announcements of files out of the test's output.
afterEach(() => void vi.unstubAllEnvs());

test.each([
  ['-a 3', ['1', '3']],
  ['-a 3 -t two', ['2 two', '1', '3']],
  ['-t two -t one', ['1']],
  ['--target=', undefined],
])('targets with %s', async (line, append) => {
  expect((await options(line, TARGETS)).append).toEqual(append);
});

test('NOVABOOT_TARGET is over the default target, and under --target', async () => {
  vi.stubEnv('NOVABOOT_TARGET', 'qemu');
  expect((await options('', TARGETS)).append).toBeUndefined();
  expect((await options('-t one', TARGETS)).append).toEqual(['1']);
});

test('the command line can take back what a target gave', async () => {
  const given = Object.keys(await options('--no-uboot --reset-cmd=', TARGETS));
  expect(given.sort()).toEqual(['append', 'config', 'netif']);
});

test.each([
  ['--board s --grub=g', TARGETS, { serial: '/dev/ttyUSB0', grub: 'g' }],
  ['--server', 'server = h:p\nserver_grub_prefix = /p', { copy: 'h:p', prefix: '/p' }],
  ['--copy=x --prefix=', 'server_grub_prefix = /p', { copy: 'x', prefix: '' }],
  ['--iprelay=off', 'iprelay_addr = r', { iprelay: 'r', off: true }],
  ['--iprelay=h --iprelay on', '', { iprelay: 'h', on: true }],
  ['', 'netif = n\ngrub2_prolog = p', { netif: 'n', 'grub2-prolog': 'p' }],
  ['', 'script_modifier = a', { scriptmod: ['a'], netif: 'eth0' }],
  ['--scriptmod=b', 'script_modifier = a', { scriptmod: ['b'] }],
  ['--chainloader=b', 'chainloaders[] = a', { chainloader: ['a', 'b'] }],
  ['--amt=h --ider', '', { iso: '' }],
  ['--make --qemu --noreset', '', { make: '', qemu: '', reset: false }],
  ['--exiton a --exiton -re --exiton b --exiton c', '', { exiton: ['a', 'c'], 'exiton-re': ['b'] }],
])('%j with its defaults', async (line, configuration, expected) => {
  expect(await options(line, configuration)).toMatchObject(expected);
});

test('a custom option keeps its name and abbreviations against options that Perl lacks', async () => {
  const { path } = project({ 'c.ini': '[custom_options]\nrun = -a 1\ndebug-kernel = -a 2' });
  const { options } = await readSettings(testScope(), ['--run', '-c', path('c.ini'), '--debug']);
  expect(options).toEqual({ append: ['1', '2'], config: path('c.ini'), netif: 'eth0' });
});

test('older environment variables are honoured', async () => {
  vi.stubEnv('NOVABOOT_IPRELAY', 'e').stubEnv('NOVABOOT_BENDER', '1');
  const expected = { iprelay: 'e', bender: true };
  expect(await options('--iprelay', 'iprelay_addr = r')).toMatchObject(expected);
});

test.each([
  ['--serail', 'Unknown option: serail; did you mean --serial?'],
  ['--no-rset', 'did you mean --no-reset?'],
  ['-t tow', "Unknown target 'tow' (known targets: loop, lost, one, open, qemu, two, wrong)"],
  ['-t loop', 'Error in target definition loop: it is a loop (loop -> loop)'],
  ['-t lost', "Error in target definition lost: Unknown target 'nowhere'"],
  ['-t wrong', 'Error in target definition wrong: Unknown option: serail'],
  ['-t open', 'Error in target definition open: a " is not closed'],
  ['--self', 'Error in custom option self: it refers to itself'],
  ['--ssh=h --serial', '--ssh and --serial cannot be used together'],
  ['--on --off', '--on and --off cannot be used together'],
  ['--ider', '--ider needs --amt'],
  ['--status', '--status needs --ssh'],
  ['--wait=1', '--wait needs --ssh'],
  ['--ssh=h --wait=soon', 'expected a number of seconds'],
  ['--exiton-timeout=-1', 'expected a number of seconds'],
  ['--tftp-port=65536', 'expected 1 to 65535'],
  ['--uboot-addr=initrd=1', 'expected kernel=, ramdisk= or fdt=ADDRESS'],
  ['--exiton=', '--exiton must not be empty'],
  ['--exiton -re', 'must be followed by --exiton REGEX'],
  ['--failon-re=(', 'cannot use the regular expression'],
  ['--server', 'or set server in the configuration'],
  ['--iprelay=on', 'or set iprelay_addr in the configuration'],
  ['--ssh=h --hold --off', '--off and --hold cannot be used together'],
  ['--ssh=h --forward=ssh', 'expected PORT:NAME'],
  ['--ssh=h --forward=65536:ssh', 'expected PORT:NAME'],
  ['--ssh=h --json', '--json needs --status'],
  ['--tag=camera', '--tag needs --ssh'],
  ['--put=:/tmp/x', 'expected LOCAL or LOCAL:REMOTE'],
  ['--silence-timeout=0', 'expected seconds, more than 0'],
  ['--retry=-1', 'expected a whole number'],
  ['--timestamps', '--timestamps needs --log'],
  ['--name=n a b', '--name needs a single script'],
])('%s is bad usage', async (line, message) => {
  const failure = { message: expect.stringContaining(message), status: 2 };
  await expect(settings(line, TARGETS)).rejects.toMatchObject(failure);
});

test("a server's options stand in the place of --ssh", async () => {
  const own = await settings('--uboot-init=a --uboot-cmd=x --ssh=u@h --uboot-init=c --no-uboot');
  const from = (options) => ({ options, account: 'u' });
  const server = Object.entries({ 'uboot-init': 'b', 'uboot-cmd': 'y', uboot: '> ' }).map(
    ([name, value]) => ({ name, value }),
  );
  const { options } = withServerOptions(own, from(server));
  expect(options).toMatchObject({ 'uboot-init': ['a', 'b', 'c'], 'uboot-cmd': 'y', prefix: '/u/' });
  expect(options.uboot).toBeUndefined();
  expect(withServerOptions(own, from([{ name: 'prefix', value: 'p' }])).options.prefix).toBe('p');
  const explicit = await settings('--prefix=mine --ssh=u@h');
  expect(withServerOptions(explicit, from([])).options.prefix).toBe('mine');
});

const numbered = (count, line) => Array.from({ length: count }, (_, n) => line(n)).join('\n');

test.each([
  [
    'doubling options',
    `[custom_options]\n${numbered(40, (n) => `o${n} = --o${n + 1} --o${n + 1}`)}\no40 = -b`,
    'over 500',
  ],
  [
    'a long line',
    `[custom_options]\no0 = "${'x'.repeat(70_000)}"`,
    'c.ini:2: over 65536 characters',
  ],
  ['open quotes', `[custom_options]\no0 = ${'"\\'.repeat(30_000)}`, 'is not closed'],
  ['many options', `[custom_options]\n${numbered(501, (n) => `o${n} = -b`)}`, 'over 500 custom'],
  ['a large file', '#\n'.repeat(600_000), 'over 1 MiB'],
  ['a stray word', '[custom_options]\no0 = --exiton=login: prompt', "'prompt' is no option"],
])('a configuration with %s is refused', async (_, text, message) => {
  const { path } = project({ 'c.ini': text });
  await expect(readSettings(testScope(), ['--o0', '-c', path('c.ini')])).rejects.toThrow(message);
});

test('--qemu after a console is refused, and before one is overruled', async () => {
  await expect(options('--serial --qemu')).rejects.toThrow('--serial and --qemu cannot be used');
  expect(await options('--qemu --serial')).toMatchObject({ serial: '/dev/ttyUSB0' });
});
