// Whole runs on a board that boots by itself. Each of its two systems is a real sh, with a /proc and
// a dmesg of its own.
import { existsSync } from 'node:fs';
import { PassThrough } from 'node:stream';
import fc from 'fast-check';
import { expect, onTestFinished, test } from 'vitest';
import { readReport } from '../../lab/junit.ts';
import { plainImage } from '../../lab/kernels.ts';
import { built, run, startOnTerminal } from '../../lab/program.ts';
import { project } from '../../lab/project.ts';
import { wire } from '../../lab/serial-board.ts';

const banner = (name: string) => `Linux version 6.1.0-${name} (me@here) (gcc 12) #1 SMP\n`;
const BIOS = '\r\nSeaBIOS (version 1.16)\r\n';
const PANIC = '\r\n[    9.000000] Kernel panic - not syncing: injected\r\n';
const START = `cd "$1" && mount --bind "$2/proc" /proc && PATH=$PWD:$PATH NAME=$2 exec sh -i`;

interface Mishap {
  kind: 'restart' | 'mute restart' | 'panic' | 'stall';
  /** How many bytes our system has printed by then. */
  at: number;
}

async function board({ mishap, log = '' }: { mishap?: Mishap; log?: string } = {}) {
  const filesOf = (name: string, digit: string) => ({
    [`${name}/proc/version`]: banner(name),
    [`${name}/proc/uptime`]: '1.00 1.00\n',
    [`${name}/proc/sys/kernel/random/boot_id`]: `${digit.repeat(36)}\n`,
  });
  const build = project({
    ...{ ...filesOf('ours', '1'), ...filesOf('installed', '2') },
    ...{ dmesg: '#!/bin/sh\ncat log\n', log, linux: 'load Image\n' },
    Image: Buffer.concat([plainImage('ARM\x64'), Buffer.from(banner('ours'))]),
  });
  const [ours, installed] = await Promise.all(
    ['ours', 'installed'].map(async (name) => {
      const shell = await startOnTerminal([
        'unshare',
        '-m',
        'sh',
        '-c',
        START,
        'sh',
        build.folder,
        name,
      ]);
      onTestFinished(() => shell.kill());
      return shell.sees('# ');
    }),
  );
  const [stdin, stdout] = [new PassThrough(), new PassThrough()];
  let [running, left] = [undefined, mishap?.at ?? Infinity];
  const print = (text: string) => {
    stdout.write(text.slice(0, left), 'latin1');
    if ((left -= text.length) > 0) return;
    running = mishap.kind.endsWith('restart') ? installed : undefined;
    stdout.write({ restart: BIOS, panic: PANIC }[mishap.kind] ?? '');
    running?.type('\n');
  };
  ours.streams.stdout.on('data', (bytes) => running === ours && print(bytes.toString('latin1')));
  installed.streams.stdout.on('data', (bytes) => running === installed && stdout.write(bytes));
  stdin.on('data', (keys) => {
    if (String(keys) !== 'RESET') return running?.stdin.write(keys);
    running = ours;
    print(`${BIOS}[    0.000000] ${banner('ours').trim()}\r\n# `);
  });
  await wire({ stdin, streams: { stdout } }, build.path('tty'));
  const words = ['linux', '--serial=tty', '--reset-send=RESET'];
  return { ...build, words, boot: (...args: string[]) => build.novaboot([...words, ...args]) };
}

test('no restart, panic or stall at any point gives status 0 from the wrong system', async () => {
  const kind = fc.constantFrom('restart', 'mute restart', 'panic', 'stall');
  const mishaps = fc.sample(fc.record({ kind, at: fc.noBias(fc.nat(3500)) }), 24);
  const steps = ['--run=touch ran-$NAME; echo $NAME', '--run=touch ran-$NAME; echo $NAME'];
  const attempt = async (mishap?: Mishap) => {
    const { boot, path } = await board({ mishap });
    const { status, stdout, stderr } = await boot(...steps, '--exiton-timeout=15');
    const story = `${JSON.stringify(mishap)}\n${stderr}`;
    expect(existsSync(path('ran-installed')), story).toBe(false);
    if (status === 0) expect(stdout, story).toBe('ours\nours\n');
    const allowed = { restart: [0, 4, 5], panic: [0, 5], stall: [0, 6] }[mishap?.kind] ?? [
      0, 4, 5, 6,
    ];
    expect(mishap ? allowed : [0], story).toContain(status);
  };
  await attempt();
  while (mishaps.length > 0) await Promise.all(mishaps.splice(0, 8).map(attempt));
}, 200_000);

test("a report that is only in the kernel's log is told, and fails a strict run", async () => {
  const log = [
    'ok',
    'WARNING: CPU: 0 PID: 61 at drivers/a.c:7',
    ' probe+0x1',
    '---[ end trace 0 ]---',
    'later',
  ]
    .map((line) => `[    1.000000] ${line}\n`)
    .join('');
  const { boot, read } = await board({ log });
  const told = await boot('--run=true', '--junit=report.xml');
  expect([told.status, told.stderr.match(/novaboot: .*/g)]).toEqual([
    0,
    ['novaboot: warning: the kernel reports: WARNING: CPU: 0 PID: 61 at drivers/a.c:7'],
  ]);
  expect(readReport(read('report.xml')).cases.at(-1)).toMatchObject({
    verdict: 'failure',
    details: expect.stringMatching(/WARNING.*probe.*end trace 0 \]---\s*$/s),
  });
  expect((await boot('--strict', '--run=false', '--get=log:back')).status).toBe(5);
  expect(read('back')).toBe(log);
  const excused = ['--strict', '--ignore-fault=a\\.c'];
  expect((await boot(...excused, '--run=true')).status).toBe(0);
  expect((await boot(...excused, '--run=echo 1..2; echo ok 1')).status).toBe(7);
  const unread = await boot('--strict', '--run=echo echo dmesg: no \\>\\&2 >dmesg');
  expect(unread).toMatchObject({ status: 0, stderr: expect.stringContaining('could not be read') });
});

test('a command may print any sign, and the --gets follow a --failon', async () => {
  const { boot, read } = await board({ log: 'kept' });
  const signs = `${BIOS}${PANIC}[    0.000000] ${banner('guest')}`
    .replaceAll('\r', '\\r')
    .replaceAll('\n', '\\n');
  expect((await boot('--strict', `--run=printf '${signs}'; sleep 5`)).status).toBe(0);
  const failed = await boot(
    '--failon=bad',
    '--run=echo bad; sleep 1',
    '--run=echo no',
    '--get=log:back',
  );
  expect([failed.status, failed.stdout, read('back')]).toEqual([5, 'bad\n', 'kept']);
});

test('a full disk on this machine is never blamed on the board', async () => {
  const { boot, words, folder } = await board();
  expect(await boot('--log=/dev/full', '--run=true')).toMatchObject({ status: 1 });
  const client = [process.execPath, built('novaboot'), ...words, '--run=echo done'];
  const result = await run(['sh', '-c', 'exec "$@" 2>/dev/full', 'sh', ...client], { cwd: folder });
  expect(result).toMatchObject({ status: 0, stdout: 'done\n' });
});

test('--retry does not erase a failed test, and a long line does not outlast the time-out', async () => {
  const { novaboot, read } = project();
  const dies = '--remote-cmd=echo >>attempts; echo 1..2; echo not ok 1 a; sleep 0.5; exit 127';
  const { status, stderr } = await novaboot(['/dev/null', dies, '--exiton=done', '--retry=1']);
  expect([status, read('attempts')], stderr).toEqual([4, '\n']);
  const floods = '--remote-cmd=head -c 1000000 /dev/zero | tr "\\0" x; exec cat';
  const goals = ['--failon-re=.*panic', '--exiton=done', '--exiton-timeout=2'];
  expect((await novaboot(['/dev/null', floods, ...goals])).status).toBe(6);
});
