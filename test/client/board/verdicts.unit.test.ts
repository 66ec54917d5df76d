// Which system answers and whether it was healthy, on a simulated board with a fake clock.
import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { FaultFinder } from '../../../client/console/kernel-faults.ts';
import { versionsOfImage } from '../../../client/build/kernel/version.ts';
import { plainImage, zImage } from '../../lab/kernels.ts';
import { LINUX } from '../../lab/pc.ts';
import { project } from '../../lab/project.ts';
import { TFTP_START } from '../../lab/uboot/profile.ts';
import { simulate } from '../../lab/uboot/simulate.ts';

const banner = (build: string) => `Linux version 6.1.0 (me@here) (gcc 12) #${build} SMP 2026\n`;
const [OURS, INSTALLED] = ['7', '6'].map((build) => `[    0.000000] ${banner(build)}`);
const IMAGE = Buffer.concat([plainImage('ARM\x64'), Buffer.from(banner('7'))]);
const BIOS = 'SeaBIOS (version 1.16)\n';
const PANIC = '[    1.000000] Kernel panic - not syncing: no init\n';
const REBOOT = '[    1.000000] reboot: Restarting system\n';
const WARNING = '[    1.000000] WARNING: CPU: 0 PID: 61 at drivers/a.c:7 probe+0x1/0x2\n';
const OOPS = [
  'BUG: kernel NULL pointer dereference, address: 00000000',
  'Oops: 0002 [#1] PREEMPT SMP',
  ' wait_ready+0x1/0x2',
]
  .map((line) => `[    1.000000] ${line}\n`)
  .join('');
const FATAL = '[    1.000000] Kernel panic - not syncing: Fatal exception\n';
const LOOSE = '--no-strict';
const LOGIN = ['--exiton=login:', '--exiton-timeout=30'];

/** A board that boots by itself, and prints `log`. */
const onPc = (log: string, ...args: string[]) =>
  simulate(
    { startup: `{0.1s}${BIOS}`, countdown: '', delay: 0, installed: `{1s}${log}{hang}` },
    { args: ['--no-uboot', '--grub2', ...args], files: { k: IMAGE } },
  );

test.each([
  ['our kernel', `${OURS}login: `, [], 0, /^$/],
  ['our kernel, whose init runs dmesg', `${OURS}${OURS}login: `, ['--strict'], 0, /^$/],
  ['firmware that is a Linux', `${INSTALLED}${OURS}login: `, ['--strict'], 0, /^$/],
  ['the installed kernel', `${INSTALLED}login: `, [], 4, /did not start: .* #6 SMP/],
  ['the installed kernel, with no login', INSTALLED, [], 4, /did not start/],
  [
    'our kernel from the disk',
    `${OURS}Kernel command line: root=/dev/sda\nlogin: `,
    [],
    4,
    /other arg/,
  ],
  ['a quiet kernel', 'login: ', [LOOSE], 0, /^novaboot: warning: nothing proves.*\n$/],
  ['a quiet kernel', 'login: ', [], 4, /nothing proves.*--run=true/],
  ['a watchdog', `${OURS}{1s}${BIOS}login: `, [], 5, /restarted/],
  ['a watchdog and mute firmware', `${OURS}{1s}${INSTALLED}login: `, [], 5, /restarted/],
  ['a panic and a quiet system', `${PANIC}{5s}\nhost login: `, [LOOSE], 5, /restarted/],
  ['a watchdog', `${OURS}{1s}${BIOS}${INSTALLED}login: `, ['--allow-reboot'], 0, /^$/],
  ['an announced restart', `${OURS}${REBOOT}${BIOS}${OURS}login: `, [], 0, /^$/],
  ['an announced restart', `${OURS}login: \n${REBOOT}${BIOS}${INSTALLED}`, [], 0, /^$/],
  ['an announced restart', `${OURS}${REBOOT}${BIOS}${INSTALLED}login: `, [], 5, /--allow-reboot/],
  ['an announced restart', `${OURS}${REBOOT}${BIOS}login: `, [], 5, /nothing proves/],
  [
    'a panic',
    OURS + PANIC,
    [LOOSE],
    6,
    /within 30 s, after Kernel panic - not syncing: no init\n$/,
  ],
  ['a panic', OURS + PANIC, [], 5, /^[^\n]*went down.*no init\n$/],
  ['a panic', `${OURS}${PANIC}{1s}${BIOS}${OURS}login: `, ['--allow-reboot'], 5, /no init\n$/],
  ['a panic', `${OURS}${PANIC}{1s}end\n`, ['--exiton=end', LOOSE], 0, /warning: .*no init\n$/],
  ['a panic', `${OURS}${PANIC}{0.5s}DONE\n`, ['--exiton=DONE'], 5, /no init\n$/],
  ['an awaited panic', OURS + PANIC, ['--exiton=Kernel panic'], 0, /^$/],
  ['an awaited panic', `${OURS}${OOPS}{0.5s}${FATAL}`, ['--exiton=Kernel panic'], 0, /^$/],
  ['an awaited panic', OURS + WARNING + PANIC, ['--exiton=Kernel panic'], 5, /WARNING/],
  ['an awaited oops', OURS + OOPS + FATAL, ['--exiton=Oops: 0002'], 0, /^$/],
  ['an awaited report', OURS + WARNING, ['--exiton-re=WARNING.*a\\.c'], 0, /^$/],
  ['an oops', `${OURS}${OOPS}DONE\n`, ['--exiton=DONE'], 5, /not healthy: BUG: kernel NULL/],
  ['an oops', `${OURS}${OOPS}[    1.000000] DONE\n`, ['--exiton=DONE'], 5, /not healthy/],
  ['an oops', `${OURS}ready\n${OOPS}login: `, ['--expect=ready', '--send='], 5, /not healthy/],
  ['a report', `${OURS}${WARNING}${WARNING}login: `, [LOOSE], 0, /^[^\n]*reports: WARNING.*\n$/],
  ['a report', `${OURS}${WARNING}login: `, [], 5, /^[^\n]*not healthy: WARNING.*\n$/],
  ['a report', `${OURS}${WARNING}login: `, ['--ignore-fault=a\\.c:\\d'], 0, /^$/],
  ['KUnit', `${OURS}[    1.000000] not ok 1 sum\nlogin: `, [LOOSE], 0, /warning: .*not ok 1 sum/],
  ['KUnit', `${OURS}[    1.000000] not ok 1 sum\nlogin: `, [], 7, /not ok 1 sum/],
  ['a bail-out', `${OURS}1..2\nok 1\nBail out!\nlogin: `, ['--strict'], 7, /a test has failed/],
])('%s: %j with %j gives %d', async (_, log, args, status, stderr) => {
  const result = await onPc(log, ...LOGIN, ...args);
  expect([result.stderr.replace(/^.*Created.*\n/, ''), result.status]).toEqual([
    expect.stringMatching(stderr),
    status,
  ]);
});

test.each([PANIC, REBOOT])('%j ends the wait for a shell at once', async (line) => {
  const { status, stderr, seconds } = await onPc(OURS + line, '--run=true');
  expect([status, seconds < 5]).toEqual([5, true]);
  expect(stderr).toContain(line.slice(15, -1));
});

test.each([
  ['after its firmware', `{0.1s}${BIOS}`, 'PASSED\n', 0],
  ['with silent firmware', '{0.1s}', 'PASSED\n', 0],
  ['over and over, after a start of its own', '{0.1s}MyOS 1.0\n', 'PASSED\n{1s}{again}', 0],
  ['over and over, with no sign of a reset', '', 'test 1\nPASSED\n{1s}{again}', 4],
  ['as the installed Linux does too', `{0.1s}${BIOS}`, `${INSTALLED}PASSED\n`, 4],
])('a kernel other than Linux that prints its text %s', async (_, startup, log, status) => {
  const board = { startup, countdown: '', delay: 0, installed: `${log}{hang}` };
  const result = await simulate(board, { args: ['--no-uboot', '--grub2', '--exiton=PASSED'] });
  expect(result.status, result.stderr).toBe(status);
});

test.each([
  ['the new kernel', `{0.1s}${BIOS}${OURS}`, `${WARNING}login: `, 5],
  ['a new kernel that shows no start', '', 'not ok 1\nlogin: ', 7],
  ['the last kernel', `${WARNING}not ok 1\n{0.1s}${BIOS}${OURS}`, 'login: ', 0],
])('what %s prints while the reset command runs', async (_, startup, log, status) => {
  const board = { startup, countdown: '', delay: 0, installed: `${log}{hang}`, resetLinger: 5 };
  const files = startup ? { k: IMAGE } : {};
  const result = await simulate(board, { args: ['--no-uboot', ...LOGIN], files });
  expect(result.status, result.stderr).toBe(status);
});

test('a run that waits for nothing promises only a started boot', async () => {
  expect(await onPc(OURS + WARNING)).toMatchObject({ status: 0 });
});

test('--exiton without interaction is refused', async () => {
  await expect(onPc(OURS, ...LOGIN, '--no-interaction')).rejects.toMatchObject({ status: 2 });
});

test('silence from a board that never showed life is no success', async () => {
  const args = ['--no-uboot', '--failon=Kernel panic', '--exiton-timeout=5'];
  expect(await simulate({ startup: '{hang}' }, { args })).toMatchObject({ status: 4 });
});

test.each([
  ['BUG: kernel NULL pointer dereference, address: 00000000', 'Oops: 0002 [#1] PREEMPT SMP'],
  ['Unable to handle kernel paging request at virtual address 8', 'Internal error: Oops: 96 [#1]'],
  ['Unable to handle kernel NULL pointer dereference at virtual address 0', 'Oops [#1]'],
  ['kernel BUG at mm/slub.c:379!', 'invalid opcode: 0000 [#1] SMP'],
  ['general protection fault, probably for non-canonical address 0xdead: 0000 [#1] SMP'],
  ['Internal error: Oops - undefined instruction: 0 [#1] SMP ARM'],
  ['WARNING: drivers/a.c:7 at probe+0x1/0x2, CPU#0: init/1'],
  ['BUG: KASAN: slab-out-of-bounds in f+0x1/0x2'],
  ['BUG: KFENCE: use-after-free read in f+0x1/0x2'],
  ['UBSAN: shift-out-of-bounds in lib/a.c:1:2'],
  ['WARNING: possible circular locking dependency detected'],
  ['WARNING: suspicious RCU usage'],
  ['rcu: INFO: rcu_preempt self-detected stall on CPU'],
  ['INFO: rcu_sched detected stalls on CPUs/tasks:'],
  ['watchdog: BUG: soft lockup - CPU#0 stuck for 22s! [sh:1]'],
  ['NMI watchdog: Watchdog detected hard LOCKUP on cpu 1'],
  ['INFO: task sh:71 blocked for more than 120 seconds.'],
])('"%s" opens one report', (...lines) => {
  for (const prefix of ['', '[    1.000000] ', 'cut[    1.000000][   T12] ']) {
    const finder = new FaultFinder();
    const found = [...lines, 'Call Trace:'].flatMap((line) => finder.read(prefix + line) ?? []);
    expect(found).toMatchObject([
      { title: lines[0], trace: expect.stringContaining('Call Trace:') },
    ]);
  }
});

test.each([
  'Spectre V2 : WARNING: Unprivileged eBPF is enabled with eIBRS on',
  'WARNING: Failed to connect to lvmetad',
  'DEBUG: probing',
  'rcu: Hierarchical RCU implementation.',
  'INFO: NMI handler (perf_event_nmi_handler) took too long to run',
  'traps: sh[1] general protection fault ip:1 sp:2 error:0',
  'ACPI BIOS Error (bug): Could not resolve symbol',
])('"%s" is no report', (line) => {
  expect(new FaultFinder().read(`[    1.000000] ${line}`)).toBeUndefined();
});

test('the version is found in plain, gzipped and x86 images', () => {
  const packed = Buffer.concat([zImage(), gzipSync(IMAGE), Buffer.from('tail')]);
  const { path } = project({ plain: IMAGE, packed, text: 'Linux version %s\n' });
  const ours = [{ release: '6.1.0', build: '#7 SMP 2026' }];
  expect(['plain', 'packed', 'text'].map((name) => versionsOfImage(path(name), 1))).toEqual([
    ours,
    ours,
    [],
  ]);
  expect(versionsOfImage(LINUX, 1)[0].build).toMatch(/^#1 SMP .*Debian 6\./);
});

const FAILS = "Unknown command 'oops' - try 'help'\n";
const LONG = `load k ${'word=1 '.repeat(20)}`;

test.each([
  ['uboot oops\nload k', { oops: FAILS }, ['--no-strict'], 0, /warning: .*s:1: .*Unknown command/],
  ['uboot oops\nload k', { oops: FAILS }, [], 5, /Unknown command/],
  ['uboot oops || true\nload k', { oops: FAILS }, ['--strict'], 0, /^$/],
  ["uboot setenv later 'echo a; tftpboot $addr file'\nload k", {}, [], 0, /^$/],
  ['uboot dhcp\nload k', { dhcp: '' }, [], 4, /no DHCP lease/],
  ['uboot tftpboot 0 f', { tftpboot: `${TFTP_START}\nBytes transferred = 0\n` }, [], 4, /0 bytes/],
  [LONG, { printenv: "bootargs='word=1 word=1\n" }, [], 2, /changed the kernel's arguments/],
  ['load k', { crc32: 'crc32 for 0 ... 3e7 ==> 12345678\n' }, ['--strict'], 4, /checksum/],
])(
  'U-Boot: %j answered by %j, with %j, gives %d',
  async (script, answers, args, status, stderr) => {
    const result = await simulate({ answers }, { script, args: [...LOGIN, ...args] });
    expect([result.stderr, result.status]).toEqual([expect.stringMatching(stderr), status]);
  },
);

test.each([0, 5, 16])(
  'a command whose byte %d is changed on the way is typed again',
  async (at) => {
    const command = 'cmp 0x1000 0x2000 0x10';
    const { commands } = await simulate(
      { garbles: { command, at } },
      { script: `uboot ${command}` },
    );
    expect(commands).toEqual([command, 'echo exit=$?']);
  },
);
