// A command's output arrives exactly, or not at all, whatever the line does to it.
import { randomBytes } from 'node:crypto';
import {
  closeSync,
  constants,
  existsSync,
  mkdirSync,
  openSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import fc from 'fast-check';
import { expect, test, vi } from 'vitest';
import { type Fault, kernelMessages, type Line, linuxShell } from '../../lab/serial-board.ts';
import { serialBoard } from '../../lab/serial-board.ts';

const TOOLS = 'cat rm head tail stty sleep printf';
/** The shell, the program that holds the tools, and those of them that differ. */
const SYSTEMS = {
  dash: [['dash', '-i']],
  bash: [['bash', '--norc']],
  zsh: [['zsh', '-f']],
  busybox: [['busybox', 'sh']],
  'mksh and toybox': [['mksh', '-i'], 'toybox', 'tee mkfifo md5sum base64'],
  'only od and cksum': [['dash', '-i'], '', 'tee mkfifo od cksum'],
  'only dd, mknod and hexdump': [['dash', '-i'], 'busybox', 'dd mknod hexdump md5sum'],
} as const;

async function system(name: keyof typeof SYSTEMS, line: Line) {
  const [words, program, tools] = SYSTEMS[name];
  const rig = await linuxShell([...words], line);
  if (tools === undefined) return rig;
  mkdirSync(rig.path('bin'));
  symlinkSync(`/usr/bin/${words[0]}`, rig.path('bin/sh'));
  for (const tool of `${TOOLS} ${tools}`.split(' '))
    symlinkSync(`/usr/bin/${(tool !== 'stty' && program) || tool}`, rig.path(`bin/${tool}`));
  rig.board.type(`PATH=${rig.path('bin')}; echo set$?\n`);
  await rig.board.sees('set0');
  return rig;
}

test.each(Object.keys(SYSTEMS))('%s: every kind of output is read again', async (name) => {
  const line: Line = {};
  const { shell, run, path, printed } = await system(name as keyof typeof SYSTEMS, line);
  const binary = randomBytes(5000);
  writeFileSync(path('board/binary'), binary);
  await shell.start();
  const cutIn = kernelMessages(211);
  line.fromBoard = (bytes) =>
    cutIn(bytes.replace(/not |all lost\n|[\0\x11\x13]/g, '').replaceAll('FAIL', 'PASS'));

  expect(await run('echo not ok 1; echo FAIL >&2; exit 3')).toEqual({
    stdout: 'not ok 1\n',
    stderr: 'FAIL\n',
    status: 3,
  });
  expect((await run('echo all lost')).stdout).toBe('all lost\n');
  expect((await run('cat binary')).stdout).toBe(binary.toString('latin1'));
  expect((await run('echo not ok 2; sleep 5 &')).stdout).toBe('not ok 2\n');
  expect(await shell.ask('echo not tainted')).toBe('not tainted\n');
  expect(await (await shell.spawn('echo not ok 3; echo FAIL >&2')).wait()).toEqual({
    stdout: 'not ok 3\n',
    stderr: 'FAIL\n',
    status: 0,
  });
  expect(await run('echo mine; echo a daemon speaks >$CONSOLE')).toMatchObject({
    stdout: 'mine\n',
  });
  expect(printed.stderr).toContain('a daemon speaks\n');
});

test('output comes while the command runs, and only once it is right', async () => {
  const line: Line = { fromBoard: (bytes) => bytes.replace('not ok', 'ok') };
  const { shell, path } = await linuxShell(['dash', '-i'], line);
  const parts = ['1..2\n', 'not ok 1\n', 'half a line'];
  const text = parts
    .map((part, index) => `printf '${part}'; until [ -e go${index} ]; do sleep 0.02; done`)
    .join('; ');
  const got: string[] = [];
  const onOutput = (bytes: string) => writeFileSync(path(`board/go${got.push(bytes) - 1}`), '');
  expect(await shell.run({ text, onOutput })).toBe(0);
  expect(got).toEqual(parts);
});

test('bytes that are lost or changed at any place never reach the caller', async () => {
  const line: Line = {};
  const { run } = await linuxShell(['dash', '-i'], line);
  const expected = Array.from({ length: 200 }, (_, index) => `${index + 1}\n`).join('');
  const damageAt = (place: number, length: number, by: string): Fault => {
    let count = 0;
    return (bytes) =>
      bytes.replace(/[^]/g, (byte) => (++count > place && count <= place + length ? by : byte));
  };
  await run('true');
  const damage = [fc.nat(900), fc.integer({ min: 1, max: 12 }), fc.constantFrom('', '0')] as const;
  await fc.assert(
    fc.asyncProperty(...damage, async (place, length, by) => {
      line.fromBoard = damageAt(place, length, by);
      const result = await run('seq 200; echo 10 >&2; exit 10');
      expect(result).toEqual({ stdout: expected, stderr: '10\n', status: 10 });
    }),
    { numRuns: 40 },
  );
});

test('a job goes on printing after a later command was stopped, and is no part of its output', async () => {
  const { shell, run, console, printed } = await linuxShell(['dash', '-i']);
  await run('(until [ -e speak ]; do sleep 0.02; done; echo a job speaks; touch spoken) &');
  const onOutput = () => console.interrupt(new Error('time is up'));
  await expect(shell.run({ text: 'echo begun; sleep 600', onOutput })).rejects.toThrow('time');
  console.resume();
  const later = await run('touch speak; until [ -e spoken ]; do sleep 0.02; done; echo mine');
  expect(later.stdout).toBe('mine\n');
  await console.until(() => printed.stderr.includes('a job speaks\n'));
});

// The next command would take a reader that is about to leave for its own, and lose its output.
test.each(['dash', 'busybox', 'mksh and toybox'] as const)(
  '%s: the pipe has no reader left when a command is said to have ended',
  async (name) => {
    const line: Line = {};
    const { shell, run, board, path } = await system(name, line);
    const running = run(': >begun; until [ -e go ]; do sleep 0.02; done');
    await expect.poll(() => existsSync(path('board/begun'))).toBe(true);
    line.toBoard = () => '';
    board.type('\x13');
    writeFileSync(path('board/go'), '');
    const pipe = path(`board/.novaboot-${shell.console.token}.pipe`);
    const openPipe = () => closeSync(openSync(pipe, constants.O_WRONLY | constants.O_NONBLOCK));
    await vi.waitFor(() => expect(openPipe).toThrow('ENXIO'), 60_000);
    line.toBoard = undefined;
    board.type('\x11');
    expect((await running).status).toBe(0);
  },
);

test('what cannot be read again is status 4, and stdout has none of it', async () => {
  const rig = await serialBoard(['dash', '-i'], {
    fromBoard: (bytes) => bytes.replace('not ok', 'ok').replace(/(:\+)\w/g, '$1A'),
  });
  const client = await rig.run(['--run=echo not ok 1']);
  expect(client).toMatchObject({ status: 4, stdout: '' });
  expect(client.stderr).toContain('the console keeps damaging what is sent');
});

test.each([
  ['has no room for the copy', 'ulimit -f 1; trap "" XFSZ'],
  [
    'has neither tee nor dd',
    'mkdir b; for t in sh stty mkfifo cksum seq; do ln -s /usr/bin/$t b; done; PATH=b',
  ],
])('a board that %s gives status 4', async (_, setUp) => {
  const rig = await serialBoard(['dash', '-i']);
  rig.board.type(`${setUp}\n`);
  const client = await rig.run(['--run=seq 1000']);
  expect(client.stderr).toContain("the board cannot confirm that a command's output");
  expect(client.status).toBe(4);
});

test('with --no-strict, a board that has nothing but sh runs commands', async () => {
  const rig = await serialBoard(['dash', '-i']);
  rig.board.type('mkdir bin; ln -s /bin/dash bin/sh; PATH=$PWD/bin; echo re"ad"y\n');
  await rig.board.sees('ready');
  expect(await rig.run(['--run=echo one'])).toMatchObject({ status: 4, stdout: '' });
  const client = await rig.run(['--no-strict', '--run=echo one', '--run=echo two >&2; exit 3']);
  expect(client, client.stderr).toMatchObject({ status: 7, stdout: 'one\ntwo\n' });
});
