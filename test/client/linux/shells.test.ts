// --run, --put and --get against the shells that boards have, over --serial.
import { randomBytes } from 'node:crypto';
import { chmodSync, mkdirSync, readdirSync, statSync, symlinkSync, writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { shellQuote } from '../../../text/shell-quote.ts';
import { kernelMessages, serialBoard } from '../../lab/serial-board.ts';

const ALL_BYTES = Buffer.from(Array.from({ length: 256 }, (_, byte) => byte));
const AWKWARD = `a'b"c\\d $HOME \`x\` !! \t~. é\x01\x03\x04\x15\x7f\n\n`;
const LONG = 'x'.repeat(4096);
const bytes = (text: string) => Buffer.from(text).toString('latin1');

const SHELLS = {
  dash: [['dash', '-i'], '$ '],
  mksh: [['mksh', '-i'], 'console:/ $ '],
  'bash, with colours and bracketed paste': [
    ['bash', '--norc'],
    '\\[\\e]0;title\\a\\e[1;32m\\]pi@rpi\\[\\e[0m\\]:\\W\\$ \\[\\e[0m\\]',
  ],
  'busybox, which asks for the cursor and has no controlling terminal': [
    ['setsid', '-w', 'busybox', 'sh', '-i'],
    '\\w # ',
  ],
  'zsh, with a prompt that ends in no known way': [['zsh', '-f'], '%F{red}%1~ ➜%f '],
} as const;

test.each(Object.entries(SHELLS))('%s', async (_, [shell, PS1]) => {
  const data = Buffer.concat([ALL_BYTES, randomBytes(30_000), Buffer.alloc(30_000)]);
  const files = { 'da ta': data, tool: '#!/bin/sh\necho "tool $1"\n', empty: '' };
  const rig = await serialBoard([...shell], { files, env: { PS1 }, fromBoard: kernelMessages(97) });
  const modes = async (mark: string) => {
    rig.board.type(`echo "${mark}=$(stty -g)=$((6 * 7))"\n`);
    await rig.board.sees(new RegExp(`${mark}=\\S+=42\r\n`));
    return new RegExp(`${mark}=(\\S+)=42\r\n`).exec(rig.board.stdout)[1];
  };
  const before = await modes('before');
  rig.board.type('alias mv=false head=false\necho half typed');

  const client = await rig.run([
    '--run=printf "no newline"',
    `--run=printf %s ${shellQuote([AWKWARD])}`,
    `--run=echo ${LONG}`,
    '--run=cat; echo to stderr >&2; stty echo opost <$CONSOLE; echo cooked',
    '--run=echo "[    1.000000] as dmesg prints"; sleep 600 &',
    ...['--put=tool', '--run=./tool -v', '--put=da ta:~/new/é/', '--put=empty:-e'],
    ...['--get=new/é/da ta:back', '--get=tool:out/', '--get=-e', '--get=/proc/version'],
    '--failon=printf',
  ]);
  expect(client.status, client.stderr).toBe(0);
  expect(client.stdout).toBe(
    bytes(
      `no newline${AWKWARD}${LONG}\nto stderr\ncooked\n[    1.000000] as dmesg prints\ntool -v\n`,
    ),
  );
  expect(client.stderr).toContain('usb 1-1: new device');
  expect(client.stderr).toMatch(/^novaboot: using the slow console; .*has only its console$/m);
  expect(client.stderr).not.toMatch(/\x1b\[6n|opost/);
  expect(rig.bytes('back').equals(data)).toBe(true);
  expect([rig.read('-e'), rig.read('version').slice(0, 5)]).toEqual(['', 'Linux']);
  expect(['back', 'out/tool'].map((name) => statSync(rig.path(name)).mode & 0o100)).toEqual([
    0, 64,
  ]);
  expect(readdirSync(rig.path('board')).sort()).toEqual(['-e', 'new', 'tool']);
  expect(await modes('after')).toBe(before);
});

test.each([
  ['only busybox and sh are linked', ['busybox', 'sh']],
  [
    'there is only what POSIX demands',
    'sh stty od cksum head tail tee mkfifo cat dd ls chmod mv rm'.split(' '),
  ],
  [
    'there is no stty',
    'sh base64 sha256sum head tail tee mkfifo cat dd ls chmod mv rm sed'.split(' '),
  ],
])('moves files where %s', async (_, tools) => {
  const data = Buffer.concat([ALL_BYTES, Buffer.from('\\0101\\c 100%s\n\n'), randomBytes(9000)]);
  const rig = await serialBoard(['dash', '-i'], { files: { data } });
  mkdirSync(rig.path('bin'));
  for (const tool of tools) symlinkSync(`/usr/bin/${tool}`, rig.path(`bin/${tool}`));
  rig.board.type(`PATH=${rig.path('bin')}\n`);
  const client = await rig.run(['--put=data', '--run=echo one', '--get=data:back']);
  expect(client, client.stderr).toMatchObject({ status: 0, stdout: 'one\n' });
  expect(rig.bytes('back').equals(data)).toBe(true);
});

test('a failed command is status 7; only the --gets follow it', async () => {
  const rig = await serialBoard(['dash', '-i'], { files: { x: '' } });
  const client = await rig.run([
    ...['--run=echo found >log; echo partial; exit 10', '--run=echo not run', '--put=x'],
    ...['--get=missing', '--get=log'],
  ]);
  expect(client).toMatchObject({ status: 7, stdout: 'partial\n' });
  expect(client.stderr).toContain('novaboot: warning: cannot get missing: no such file\n');
  expect(client.stderr).toMatch(/the command "echo found.*exit 10" exited with status 10\n$/);
  expect(rig.read('log')).toBe('found\n');
  expect(readdirSync(rig.path('board'))).toEqual(['log']);
});

test('a command cannot hang on the terminal, end the shell, or pass for finished', async () => {
  const rig = await serialBoard(['dash', '-i']);
  const first = await rig.run(['--run=read x </dev/tty || echo no terminal', '--log=log']);
  expect(first.stdout).toMatch(/no terminal\n$/);
  expect(rig.read('log')).toBe(first.stdout);
  writeFileSync(rig.path('board/old.log'), rig.board.stdout);
  const replay = await rig.run(['--run=cat old.log; trap "kill 0" EXIT']);
  expect(replay.stdout).toContain(' exit 0 0>\n');
  expect(replay.stdout).not.toContain('Terminated');
  expect(replay.stderr).toContain('exited with status 143');
  const killer = await rig.run(['--run=echo kept >f; kill -9 $PPID', '--get=f']);
  expect(killer.stderr).toContain('the board\'s shell ended before the end of "echo kept');
  expect([killer.status, rig.read('f')]).toEqual([7, 'kept\n']);
  expect((await rig.run(['--run=kill -INT $$'])).stderr).toContain('exited with status 130');
});

test('the board recovers from whatever ends a client', async () => {
  const rig = await serialBoard(['setsid', '-w', 'dash', '-i'], {
    files: { big: randomBytes(1e6) },
  });
  const expectFit = async () => {
    const client = await rig.run(['--run=ls -A; pgrep -f "^sleep 654$" || true']);
    expect(client, client.stderr).toMatchObject({ status: 0, stdout: '' });
  };
  const hang = '--run=printf "begun ["; sleep 654; touch went-on';
  for (const signal of ['SIGKILL', 'SIGINT'] as const) {
    const client = await rig.start([hang]).sees('begun');
    client.kill(signal);
    await client.exited;
    await expectFit();
  }
  const failed = await rig.run([hang, '--failon=begun']);
  expect(failed).toMatchObject({ status: 5, stdout: 'begun [' });

  const putter = rig.start(['--put=big']);
  rig.line.toBoard = (sent) => {
    if (!sent.includes('put_block 32')) return putter.status === undefined ? sent : '';
    putter.kill();
    rig.line.toBoard = () => '';
    return sent.slice(0, 2500);
  };
  await putter.exited;
  rig.line.toBoard = (sent) =>
    sent.includes('\x15') ? ((rig.line.toBoard = undefined), '\x15\n') : '';
  await expectFit();
});

test('says why a file cannot be moved', async () => {
  const files = { x: 'new', 'board/locked/x': 'old', 'board/secret': '' };
  const rig = await serialBoard(['dash', '-i'], { files });
  chmodSync(rig.path('board/secret'), 0o600);
  const client = await rig.run(['--put=x:locked/y', '--get=secret', '--get=/dev/zero']);
  expect(client.stderr.match(/^novaboot: .*/gm)).toEqual([
    expect.stringMatching(/^novaboot: warning: cannot get secret: .*Permission denied$/),
    'novaboot: warning: cannot get /dev/zero: it is not a regular file',
    expect.stringMatching(/^novaboot: cannot put x: .*locked.*Permission denied$/),
  ]);
  expect(client.status).toBe(7);
  expect((await rig.run(['--put=x:/dev/full'])).stderr).toMatch(/cannot put x: .*No space left/);
  for (const [option, message] of [
    ['--put=gone', '--put: cannot read gone: no such file'],
    ['--put=/:x', 'names no file'],
    ['--get=a:x/y', '--get: cannot write x/y: not a directory'],
    ['--login=:secret', 'needs a user name'],
  ])
    expect(await rig.refusal(['/dev/null', '--serial=absent', '--run=true', option])).toContain(
      message,
    );
});

test('--get replaces what it has fetched, and no file that the user wrote', async () => {
  const rig = await serialBoard(['dash', '-i'], { files: { mine: 'my work' } });
  const fetchTwice = ['--run=echo 1 >f', '--get=f', '--run=echo 2 >f', '--get=f'];
  expect((await rig.run(fetchTwice)).status).toBe(0);
  const client = await rig.run(['--get=f:mine']);
  expect(client.stderr).toContain('will not overwrite mine');
  expect([client.status, rig.read('f'), rig.read('mine')]).toEqual([2, '2\n', 'my work']);
});

test('a kernel that nothing boots is not tested on the old system', async () => {
  const board = await serialBoard(['dash', '-i'], {
    files: { linux: 'load kernel\n', kernel: 'K' },
  });
  const args = ['linux', '--serial=tty', '--run=echo ran'];
  expect(await board.refusal(args)).toContain('nothing resets the board');
  expect(await board.novaboot([...args, '--no-reset'])).toMatchObject({ status: 4, stdout: '' });
  expect(await board.output([...args, '--no-reset', '--no-strict'])).toBe('ran\n');
});
