// Systems unlike Debian, made of the real busybox, mksh and toybox, and consoles unlike a UART.
import { randomBytes } from 'node:crypto';
import {
  chmodSync,
  existsSync,
  mkdirSync,
  readdirSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { expect, test } from 'vitest';
import { promptOf } from '../../../client/linux/login/prompts.ts';
import { pathInside } from '../../../client/linux/transfer/local-files.ts';
import { type Fault, kernelMessages, serialBoard } from '../../lab/serial-board.ts';

const data = Buffer.concat([
  Buffer.from(Array.from({ length: 256 }, (_, byte) => byte)),
  randomBytes(9000),
]);
type Rig = Awaited<ReturnType<typeof serialBoard>>;

function linkTools(rig: Rig, program: string, names: string) {
  mkdirSync(rig.path('bin'), { recursive: true });
  for (const name of names.split(' ')) symlinkSync(program, rig.path(`bin/${name}`));
}

async function expectUsable(rig: Rig) {
  const client = await rig.run(['--put=data', '--run=echo one; exit 3', '--get=data:back']);
  expect(client, client.stderr).toMatchObject({ status: 7, stdout: 'one\n' });
  expect(client.stderr).toContain('exited with status 3');
  expect(rig.bytes('back').equals(data)).toBe(true);
}

test('OpenWrt has no base64, od or stty, and offers failsafe mode', async () => {
  const init = `echo 'Press the [f] key and hit [enter] to enter failsafe mode'
    read -r key; [ "$key" != f ] || exit
    echo 'Please press Enter to activate this console.'; read -r key; PATH=../bin exec sh`;
  const rig = await serialBoard(['dash', '-c', init], { files: { data } });
  // Debian's busybox sh would find all of its applets without links.
  linkTools(rig, '/usr/bin/dash', 'sh');
  linkTools(
    rig,
    '/usr/bin/busybox',
    'hexdump md5sum head tail tee mkfifo cat dd ls chmod mv rm sed gzip gunzip',
  );
  await expectUsable(rig);
});

test('Android has mksh and toybox, whose setsid may return at once', async () => {
  const fromBoard = kernelMessages(997, '[   10.108714][1 T465   ..] init: starting service');
  const rig = await serialBoard(['mksh', '-i'], { files: { data }, fromBoard });
  linkTools(rig, '/usr/bin/mksh', 'sh');
  linkTools(
    rig,
    '/usr/bin/toybox',
    'base64 md5sum head tail tee mkfifo cat ls chmod mv rm sed gunzip printf',
  );
  writeFileSync(rig.path('bin/setsid'), '#!/bin/sh\nexec /usr/bin/setsid -f "$@"\n', {
    mode: 0o755,
  });
  rig.board.type(`PATH=${rig.path('bin')}\n`);
  await expectUsable(rig);
});

test.each([
  ['the cursor', String.raw`PROMPT_COMMAND='printf "\e[6n"; read -rsd R'`],
  ['the size', String.raw`PS0='$(printf "\e[18t" >&2; read -rsd t)'`],
])('a prompt waits to be told %s', async (_, setUp) => {
  const rig = await serialBoard(['bash', '--norc']);
  rig.board.type(`${setUp}\n`);
  for (const word of ['first', 'second']) {
    const client = await rig.run([`--run=echo ${word}`]);
    expect(client, client.stderr).toMatchObject({ status: 0, stdout: `${word}\n` });
    expect(client.stderr).not.toMatch(/\x1b\[(6n|18t)/);
  }
});

test('TMOUT ends no command, and we log in again after it', async () => {
  const getty = `while printf 'login: '; do read -r name; [ -z "$name" ] || bash --rcfile ../rc; done`;
  const rig = await serialBoard(['dash', '-c', getty], { files: { rc: 'declare -rx TMOUT=1' } });
  expect(await rig.run(['--run=sleep 1.5; echo a', '--run=echo b'])).toMatchObject({
    status: 0,
    stdout: 'a\nb\n',
  });
  await rig.board.sees('auto-logout');
  expect(await rig.run(['--run=echo c'])).toMatchObject({ status: 0, stdout: 'c\n' });
});

test('a wizard is quoted, and gets no password', async () => {
  const wizard = `printf 'login: '; until read -r name && [ "$name" ]; do printf 'login: '; done
    printf 'New root password: '; read -r password; touch answered`;
  const rig = await serialBoard(['dash', '-c', wizard]);
  const client = await rig.run(['--login=root:secret', '--run=true']);
  expect(client.stderr).toContain('found no shell: the board asks "New root password:"');
  expect([client.status, existsSync(rig.path('board/answered'))]).toEqual([5, false]);
});

test('--expect answers a wizard', async () => {
  const wizard = `echo Welcome; read -r _; printf 'Your name? '; read -r name; export name; exec dash -i`;
  const rig = await serialBoard(['dash', '-c', wizard]);
  const client = await rig.run(['--expect=name? ', '--sendcont=Ann\\n', '--run=echo $name']);
  expect(client, client.stderr).toMatchObject({ status: 0, stdout: 'Ann\n' });
});

test('a menu that only redraws itself is quoted', async () => {
  const rig = await serialBoard([
    'dash',
    '-c',
    `trap '' INT; while echo 'Pick a keyboard layout'; do read -r _ || :; done`,
  ]);
  const client = await rig.run(['--run=true']);
  expect([client.status, client.stderr]).toEqual([
    5,
    expect.stringContaining('asks "Pick a keyboard layout"'),
  ]);
});

test.each([
  ['Create root password: ', 'question'],
  ['Retype new UNIX password: ', 'question'],
  ['Please enter a new root password (empty to skip): ', 'question'],
  ['Erase the disk? [Y/n] ', 'question'],
  ['Please provide a username (eg. your forename): ', 'question'],
  ['Starting network: ', 'unknown'],
  ['Passwort: ', 'password'],
  ['Please press Enter to activate this console.\r\n', 'enter'],
])('%j is a prompt of the kind %s', (text, kind) => {
  expect(promptOf(text)).toBe(kind);
});

/**
 * A FIFO of 16 bytes that is emptied every so often. A busy machine joins bursts that were sent apart,
 * so once they come, only their average rate counts.
 */
function polled(everyMs: number): Fault {
  let firstBurstAt: number | undefined;
  let passedSince = 0;
  return (bytes) => {
    if (bytes.length === 16) firstBurstAt ??= performance.now();
    if (firstBurstAt === undefined) return bytes.slice(0, 16);
    const room = 16 * Math.floor(1 + (performance.now() - firstBurstAt) / everyMs) - passedSince;
    const passed = bytes.slice(0, room);
    passedSince += passed.length;
    return passed;
  };
}

test.each([
  ['busybox', 'sh', 5],
  ['bash', '--norc', 5],
])('%s %s: a console passes only 16 bytes in %d ms', async (shell, flag, everyMs) => {
  const rig = await serialBoard([shell, flag], { toBoard: polled(everyMs) });
  const client = await rig.run(['--run=echo a command of more than sixteen bytes']);
  expect(client, client.stderr).toMatchObject({
    status: 0,
    stdout: 'a command of more than sixteen bytes\n',
  });
});

test('a console that loses our typing at any pace is named', async () => {
  const toBoard = (bytes: string) => bytes.replace(/[A-Z]/g, '');
  const client = await (await serialBoard(['dash', '-i'], { toBoard })).run(['--run=true']);
  expect(client.stderr).toContain('the console loses what we type');
  expect(client.status).toBe(4);
});

test('a terminal that a stray XOFF has stopped is started again', async () => {
  const rig = await serialBoard(['dash', '-i']);
  rig.board.type('\x13');
  const client = await rig
    .start([
      '--run=echo one; until [ -e go ]; do sleep 0.02; done; echo two',
      '--silence-timeout=10',
    ])
    .sees('one');
  rig.board.type('\x13');
  writeFileSync(rig.path('board/go'), '');
  expect(await client.exited, client.stderr).toMatchObject({ status: 0, stdout: 'one\ntwo\n' });
});

test('a command whose bytes the line changes is typed again, or not run', async () => {
  const damage = (bytes: string) => bytes.replaceAll('cmp a b', '#mp a b');
  const rig = await serialBoard(['dash', '-i'], { files: { 'board/a': 'a', 'board/b': 'b' } });
  rig.line.toBoard = (bytes) => {
    if (bytes.includes('cmp a b')) rig.line.toBoard = undefined;
    return damage(bytes);
  };
  expect(await rig.run(['--run=cmp a b'])).toMatchObject({
    status: 7,
    stdout: expect.stringContaining('differ'),
  });
});

test('folders travel whole, and no name leads out of one', async () => {
  const files = {
    'tree/bin/tool': '#!/bin/sh\necho ran\n',
    'tree/.hidden': data,
    'tree/a b/-é\n*': '',
  };
  const rig = await serialBoard(['busybox', 'sh'], { files });
  mkdirSync(rig.path('tree/empty'));
  chmodSync(rig.path('tree/bin/tool'), 0o755);
  const client = await rig.run([
    ...['--put=tree', '--put=tree/bin:new/name', '--run=new/name/tool; ln -s .. tree/up'],
    ...['--get=tree:back', '--get=tree/bin/..:contents/'],
  ]);
  expect(client, client.stderr).toMatchObject({ status: 0, stdout: 'ran\n' });
  expect(client.stderr).toContain('left out tree/up');
  const list = (name: string) => readdirSync(rig.path(name), { recursive: true }).sort();
  expect([list('back'), list('contents')]).toEqual([list('tree'), list('tree')]);
  expect(rig.bytes('back/.hidden').equals(data)).toBe(true);
  expect(
    ['bin/tool', '.hidden'].map((name) => statSync(rig.path(`back/${name}`)).mode & 0o100),
  ).toEqual([64, 0]);

  symlinkSync('..', rig.path('back/link'));
  for (const name of ['../x', 'bin/../../x', '/x', '', 'link', 'link/x'])
    expect(() => pathInside(rig.path('back'), name)).toThrow('could lead out of');
});
