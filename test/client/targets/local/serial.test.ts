import { execFileSync } from 'node:child_process';
import { readFileSync, realpathSync } from 'node:fs';
import { expect, test } from 'vitest';
import { pcProject } from '../../../lab/pc.ts';
import { built, start, startOnTerminal } from '../../../lab/program.ts';

/** A pty pair with a terminal's default modes. What is typed here comes out of `device`. */
async function plugIn(device: string) {
  const board = start(['socat', '-d', '-d', `PTY,link=${device}`, 'STDIO']);
  return board.sees('starting data transfer loop');
}

const modesOf = (device: string) => execFileSync('stty', ['-F', device, '-a']).toString();
const untilOpened = (device: string) => expect.poll(() => modesOf(device)).toContain('-icanon');
const ALL_BYTES = Buffer.from(Array.from({ length: 256 }, (_, byte) => byte));
/** The reset comes once the line is ours. */
const ANNOUNCE = '--reset-cmd=echo line is ours >&2';

test('passes all 256 byte values both ways, and echoes none', async () => {
  const build = pcProject({ s: '' });
  const board = await plugIn(build.path('tty'));
  const client = await build.start(['s', '--serial=tty', ANNOUNCE]).sees('line is ours');
  client.type('ready');
  await board.sees('ready');
  board.type(ALL_BYTES);
  await client.sees(ALL_BYTES.toString('latin1'));
  client.type(ALL_BYTES);
  await board.sees('\xfe\xff');
  expect(board.stdout).toBe(`ready${ALL_BYTES.toString('latin1')}`);
  expect(modesOf(build.path('tty'))).toContain('speed 115200');
});

test('under cron, the line does not become the controlling terminal', async () => {
  const build = pcProject({ s: 'run echo "$NB_SERIAL" >seen\n' });
  const board = await plugIn(build.path('tty'));
  const args = ['s', '--serial', build.path('tty'), '--stty=9600', '--reset-send=go\\n'];
  const client = build.start([...args, '--exiton=login:'], { input: '' });
  await board.sees('go\n');
  const [, , , session, terminal] = readFileSync(`/proc/${client.pid}/stat`, 'utf8')
    .split(') ')[1]
    .split(' ');
  expect([Number(session), terminal]).toEqual([client.pid, '0']);
  expect(modesOf(build.path('tty'))).toMatch(/speed 9600 .* -echo /s);
  await expect.poll(() => (board.type('login:'), client.status)).toBe(0);
  expect(readFileSync(build.path('seen'), 'utf8')).toBe(`${build.path('tty')}\n`);
});

test('waits for an adapter that appears with the reset, and reopens one that vanishes', async () => {
  const build = pcProject({ s: '' });
  const client = build.start(['s', '--serial=tty', ANNOUNCE, '--exiton=second boot']);
  await client.sees('line is ours');
  const first = await plugIn(build.path('tty'));
  await untilOpened(build.path('tty'));
  await expect.poll(() => (first.type('first boot'), client.stdout)).toContain('first boot');
  first.kill('SIGTERM');
  await first.exited;
  await client.sees('tty is gone');
  const second = await plugIn(build.path('tty'));
  await untilOpened(build.path('tty'));
  second.type('second boot');
  expect((await client.exited).status).toBe(0);
});

test('sends the reset text even if the run ends at once', async () => {
  const build = pcProject({ s: '' });
  const board = await plugIn(build.path('tty'));
  const client = await build.run(['s', '--serial=tty', '--reset-send=reboot', '--no-interaction']);
  expect(client.status).toBe(0);
  await board.sees('reboot');
});

test('~~b sends a break', async () => {
  const build = pcProject({ s: '' });
  await plugIn(build.path('tty'));
  // A pty does not pass a break on, so the test looks at the request to the driver.
  const strace = ['strace', '-f', '-y', '-e', 'trace=ioctl', '-o', 'trace'];
  const client = [built('novaboot'), 's', '--serial=tty', '--interactive', ANNOUNCE];
  const terminal = await startOnTerminal([...strace, ...client], { cwd: build.folder });
  await terminal.sees('~~.');
  terminal.type('~~b');
  const trace = () => readFileSync(build.path('trace'), 'utf8');
  await expect.poll(trace).toContain(`<${realpathSync(build.path('tty'))}>, TCSBRK, 0`);
});

test.each(['--baud=115200', '--nolock'])(
  'refuses a line that picocom %s has open',
  async (flag) => {
    const build = pcProject({ s: '' });
    await plugIn(build.path('tty'));
    const picocom = await start(['picocom', flag, build.path('tty')]).sees('Terminal ready');
    const client = await build.run(['s', '--serial=tty', '--reset-cmd=echo reset']);
    expect(client.stderr).toContain(`tty is in use by picocom (process ${picocom.pid})`);
    expect(client).toMatchObject({ status: 4, stdout: '' });
  },
);

const CAT_ON_PTY_NAMED = `import os, sys
while True:
    master, slave = os.openpty()
    if os.ttyname(slave) == sys.argv[1]: break
for descriptor in (master, slave): os.set_inheritable(descriptor, True)
os.execvp('cat', ['cat'])`;

test("takes a line whose name a container's own pty has too", async () => {
  const build = pcProject({ s: '' });
  await plugIn(build.path('tty'));
  const ownPtys = 'mount -t devpts -o newinstance none /dev/pts && exec "$@"';
  const cat = start([
    ...['unshare', '--mount', 'sh', '-c', ownPtys, 'sh'],
    ...['python3', '-c', CAT_ON_PTY_NAMED, realpathSync(build.path('tty'))],
  ]);
  cat.type('running\n');
  await cat.sees('running');
  const client = await build.run(['s', '--serial=tty', ANNOUNCE, '--no-interaction']);
  expect(client.status, client.stderr).toBe(0);
});

test.each([
  [['--serial=s'], 2, 's is not a serial line'],
  [['--serial=tty', '--stty=fast'], 2, /cannot set up tty: .*fast.*; check --stty/],
  [['--serial=gone'], 4, 'cannot open gone: no such file'],
])('%j fails clearly', async (args, status, message) => {
  const build = pcProject({ s: '' });
  await plugIn(build.path('tty'));
  const client = await build.run(['s', ...args]);
  expect(client.stderr).toMatch(message);
  expect(client.status).toBe(status);
});
