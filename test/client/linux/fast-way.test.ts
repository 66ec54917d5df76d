// The fast way for data and a command's streams, with real shells and tools on the loopback network.
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import * as fs from 'node:fs';
import { createServer } from 'node:net';
import { Duplex, PassThrough, Transform } from 'node:stream';
import fc from 'fast-check';
import { expect, onTestFinished, test } from 'vitest';
import { MarkCutter } from '../../../client/linux/transfer/marks.ts';
import { run as runProgram } from '../../lab/program.ts';
import { linuxShell, serialBoard } from '../../lab/serial-board.ts';
import '../../lab/seed.ts';

const DATA = randomBytes(700_000);
const SLOW = /using the slow console; the fast way is not open: /;
const ODD = `-a'b"c\\d $x *\n é`;

/** A target whose channels are ports of the loopback interface. `fault` changes what they carry. */
function network() {
  const net = { bytes: 0, isDeaf: false, fault: undefined, openChannel };
  const line = (socket: () => Duplex) => {
    let passed = 0;
    return new Transform({
      transform(chunk, _, done) {
        net.bytes += chunk.length;
        if ((passed += chunk.length) > 100_000 && passed - chunk.length <= 100_000)
          net.fault?.(chunk, socket());
        done(null, chunk);
      },
    });
  };
  async function openChannel() {
    const server = createServer({ allowHalfOpen: true }).listen(0, '127.0.0.1');
    await once(server, 'listening');
    const secret = randomBytes(8).toString('hex');
    let socket;
    const [readable, writable] = [line(() => socket), line(() => socket)];
    const stream = Duplex.from({ readable, writable });
    const connected = once(server, 'connection').then(async ([accepted]) => {
      socket = accepted.on('error', (error) => stream.destroy(error));
      socket.on('close', () => socket.readableEnded || stream.destroy(new Error('it was reset')));
      while (net.isDeaf || !socket.read(secret.length + 1))
        await new Promise((resolve) => socket.once(net.isDeaf ? 'never' : 'readable', resolve));
      writable.pipe(socket).pipe(readable);
    });
    const close = () => [server.close(), socket?.destroy()];
    stream.on('close', close);
    onTestFinished(close);
    const boardEnd = { kind: 'tcp', host: '127.0.0.1', port: server.address().port };
    return { boardEnd, secret, connected, stream };
  }
  return net;
}

/** A folder with only these programs, and with busybox's applets if that is among them. */
async function toolbox(path: string, programs: string[], without: string[] = []) {
  fs.mkdirSync(path);
  for (const name of programs) fs.symlinkSync(`/usr/bin/${name}`, `${path}/${name}`);
  for (const name of (await runProgram(['busybox', '--list'])).stdout.trim().split('\n'))
    if (![...programs, ...without].includes(name))
      fs.symlinkSync('/bin/busybox', `${path}/${name}`);
}

async function board(words = ['dash', '-i'], env = {}) {
  const net = network();
  const rig = await linuxShell(words, { target: net, env, files: { data: DATA } });
  const copy = (kind, local, remote) => rig.shell.copy({ kind, local: rig.path(local), remote });
  const holds = (name, content = DATA) => fs.readFileSync(rig.path(name)).equals(content);
  const exec = async (text, input?) => {
    const result = { stdout: '', stderr: '' };
    const status = await rig.shell.exec({
      text,
      input,
      onOutput: (bytes) => (result.stdout += bytes),
      onError: (bytes) => (result.stderr += bytes),
    });
    return { ...result, status };
  };
  return { ...rig, net, copy, holds, exec };
}

async function useToolbox(rig, programs: string[], without: string[]) {
  await toolbox(rig.path('bin'), programs, without);
  rig.board.type(`PATH=${rig.path('bin')}; echo set-$((6 * 7))\n`);
  await rig.board.sees('set-42');
}

test.each([
  ['dash, GNU tools and socat', ['dash', '-i'], undefined],
  ['busybox and its nc', ['busybox', 'sh'], []],
  ["bash's /dev/tcp, and no tar or xargs", ['bash', '--norc'], ['nc', 'tar', 'xargs', 'busybox']],
])('files, folders and streams with %s', async (_, words, without) => {
  const rig = await board(words);
  const { copy, holds, run, exec, path, net } = rig;
  if (without) await useToolbox(rig, ['bash'], without);
  expect((await run('seq 100')).status).toBe(0);
  expect(net.bytes).toBe(0);

  await copy('put', 'data', ODD);
  await copy('get', 'back', ODD);
  expect([holds(`board/${ODD}`), holds('back')]).toEqual([true, true]);

  const deep = `tree/${'d'.repeat(120)}/${ODD}`;
  fs.mkdirSync(path(deep), { recursive: true });
  fs.writeFileSync(path(`${deep}/${ODD}`), DATA);
  fs.writeFileSync(path('tree/.secret'), '', { mode: 0o600 });
  for (const name of ['tool', 'linked'])
    fs.writeFileSync(path(`tree/${name}`), name, { mode: 0o755 });
  await copy('put', 'tree', '.');
  await run('cd tree; ln -sf ../target linked; : >../target; echo old >tool; ln -s / root');
  await copy('put', 'tree', '.');
  expect([rig.read('board/target'), rig.read('board/tree/tool')]).toEqual(['linked', 'tool']);
  await copy('get', 'copy', 'tree');
  expect((await runProgram(['diff', '-r', path('tree'), path('copy')])).stdout).toBe('');
  const modeOf = (name) => fs.lstatSync(path(`copy/${name}`)).mode & 0o170777;
  expect([modeOf('tool'), modeOf('.secret')]).toEqual([0o100755, 0o100600]);
  expect(rig.printed.stderr).toContain('left out tree/root');

  const text = DATA.toString('latin1');
  const both = await run('cat >in; cat in; cat in >&2; cat in; exit 3', { input: DATA });
  expect([both.stdout === text + text, both.stderr === text, both.status]).toEqual([true, true, 3]);
  const streamed = await exec('cat; cat in >&2; exit 200', new PassThrough().end(DATA));
  expect([streamed.stdout === text, streamed.stderr === text]).toEqual([true, true]);
  expect(streamed.status).toBe(200);
  expect(net.bytes).toBeGreaterThan(9 * DATA.length);
  expect(rig.printed.stderr).not.toMatch(SLOW);
  await rig.shell.leave();
  const left = fs.readdirSync(path('board'), { recursive: false });
  expect(left.sort()).toEqual([ODD, 'in', 'target', 'tree']);
});

test('nothing is lost through /dev/stdout and /dev/stderr, or to a job that is left', async () => {
  const { shell, run, exec, path, board: terminal } = await board();
  const text =
    'for f in out err; do echo 1 >/dev/std$f; echo 2 >>/dev/std$f; echo 3 >/dev/std$f; done';
  const whole = { stdout: '1\n2\n3\n', stderr: '1\n2\n3\n', status: 0 };
  expect(await run(text)).toEqual(whole);
  expect(await exec(text)).toEqual(whole);
  expect(await (await shell.spawn(text)).wait()).toEqual(whole);

  const job = (name) => `(until [ -e go ]; do sleep 0.05; done; echo ${name} goes on) &`;
  expect(await run(`${job('one')} ${text}`)).toEqual(whole);
  expect(await exec(`${job('two')} ${text}`)).toEqual(whole);
  expect((await run(`${job('three')} head -c 500000 /dev/zero`)).stdout.length).toBe(500_000);
  fs.writeFileSync(path('board/go'), '');
  for (const name of ['one', 'two', 'three']) await terminal.sees(`${name} goes on`);
  expect(await run(text)).toEqual(whole);
});

test.each(['exec', 'run'])(
  '%s: output that never rushes moves over, and shows as it comes',
  async (call) => {
    const { shell, net, path } = await board();
    // Each piece waits until we have seen the last, and is less than a rush.
    const text = `for i in $(seq 16); do head -c 15000 /dev/zero; until [ -e seen$i ]; do sleep 0.02; done; done`;
    let bytes = 0;
    const onOutput = (more) => {
      bytes += more.length;
      fs.writeFileSync(path(`board/seen${Math.floor(bytes / 15_000)}`), '');
    };
    expect(await shell[call]({ text, onOutput, onError: () => {} })).toBe(0);
    expect(bytes).toBe(16 * 15_000);
    expect(net.bytes).toBeGreaterThan(3 * 15_000);
  },
);

test.each([
  ['socat', ['dash', '-i']],
  ['nc', ['busybox', 'sh']],
])('with %s, a command leaves none of our programs, even if interrupted', async (_, words) => {
  const { shell, console, run, exec, net } = await board(words);
  for (const call of ['run', 'exec']) {
    net.bytes = 0;
    const onOutput = () => net.bytes > 100_000 && console.interrupt(new Error('time is up'));
    const text = 'head -c 500000 /dev/zero; sleep 600';
    await expect(shell[call]({ text, onOutput, onError: () => {} })).rejects.toThrow('time is up');
    console.resume();
    await shell.stopCommand();
    await exec('true');
    // Those commands' pipes have been removed from this board's folder.
    const holders = 'ls -l /proc/[0-9]*/fd 2>&- | grep "$PWD/.*pipe.* (deleted)"';
    const wait = `for i in $(seq 300); do l=$(${holders}) || break; sleep 0.1; done; echo "$l"`;
    expect((await run(wait)).stdout).toBe('\n');
  }
});

test.each(['one stream', 'the console'])('over %s, no two names become one', async (way) => {
  const rig = await (way === 'one stream' ? board() : linuxShell(['dash', '-i']));
  const copy = (kind, local, remote) => rig.shell.copy({ kind, local: rig.path(local), remote });
  await rig.run(String.raw`mkdir tree; cd tree; echo good >caf${'\ufffd'}
    for n in 'caf\350' 'caf\351'; do n=$(printf $n); echo bad >$n; mkdir d$n; echo bad >d$n/in; done`);
  await expect(copy('get', 'back', 'tree')).rejects.toThrow(
    /cannot get tree: the name of d?caf\\35[01] is not UTF-8, and 5 more/,
  );
  expect(fs.readdirSync(rig.path('back'))).toEqual(['caf\ufffd']);
  expect(rig.read('back/caf\ufffd')).toBe('good\n');

  fs.writeFileSync(Buffer.concat([Buffer.from(rig.path('back/caf')), Buffer.of(0o351)]), '');
  await expect(copy('put', 'back', 'new')).rejects.toThrow(/back\/caf\\351 is not UTF-8/);

  // A link stands in for a file system that ignores case.
  for (const name of ['sub', 'SUB']) {
    fs.mkdirSync(rig.path(`cases/${name}`), { recursive: true });
    fs.writeFileSync(
      rig.path(`cases/${name}/in`),
      DATA.subarray(0, way === 'one stream' ? 20_000 : 1),
    );
  }
  await copy('put', 'cases', '.');
  await rig.run('rm -r cases/SUB; ln -s sub cases/SUB');
  await expect(copy('put', 'cases', '.')).rejects.toThrow(/sub\/in are one name on the board/i);
});

test("a busybox whose nc has no -e, as OpenWrt's, carries the data itself", async () => {
  const rig = await board();
  rig.board.type('nc() { [ $# = 2 ] && busybox nc "$@"; }; echo set-$((6 * 7))\n');
  await rig.board.sees('set-42');
  await rig.copy('put', 'data', 'data');
  await rig.copy('get', 'back', 'data');
  expect(rig.holds('back')).toBe(true);
  expect(rig.printed.stderr).not.toMatch(SLOW);
});

test.each([
  ['socat', ['dash', '-i']],
  ['nc', ['busybox', 'sh']],
])('with %s, damaged or broken data fails the step, and replaces nothing', async (_, words) => {
  const { copy, net, run, path, read, holds } = await board(words);
  fs.mkdirSync(path('tree'));
  fs.copyFileSync(path('data'), path('tree/data'));
  await copy('put', 'tree', '.');
  await run('echo old >file');
  const flip = (chunk) => (chunk[chunk.length >> 1] ^= 1);
  const cut = (_, socket) => socket.resetAndDestroy();
  for (const fault of [flip, cut])
    for (const step of [
      () => copy('put', 'data', 'file'),
      () => copy('put', 'tree', 'new'),
      () => copy('get', 'back', 'tree/data'),
      () => copy('get', 'copy', 'tree'),
      () => run('cat tree/data'),
    ]) {
      net.fault = undefined;
      await run('true');
      await copy('put', 'data', 'tree/data');
      net.fault = fault;
      await expect(step(), `${fault.name}: ${step}`).rejects.toThrow();
    }
  expect(read('board/file')).toBe('old\n');
  expect(
    ['back', 'copy/data', 'board/new/data'].filter((name) => fs.existsSync(path(name))),
  ).toEqual([]);

  net.fault = undefined;
  await run('true');
  fs.writeFileSync(path('mine'), 'my own work');
  await expect(copy('get', 'mine', 'tree/data')).rejects.toThrow('will not overwrite');
  await expect(copy('put', 'data', '/dev/full')).rejects.toThrow('No space left');
  await expect(copy('get', '../../../../../../dev/full', 'tree/data')).rejects.toThrow(/no space/i);
  await run('ln -s /proc/self/mem tree/unreadable');
  await expect(copy('get', 'part', 'tree')).rejects.toThrow(/unreadable|read error/);
  await copy('get', 'data', 'tree/data');
  expect([read('mine'), holds('data')]).toEqual(['my own work', true]);
});

test.each([
  ['no program for it', /the board has no nc, socat or bash/],
  ['no answer', /the board gets no answer from 127.0.0.1/],
])('with %s, the console serves and says why', async (fault, cause) => {
  const rig = await board();
  rig.net.isDeaf = fault === 'no answer';
  if (!rig.net.isDeaf) await useToolbox(rig, ['sh'], ['nc', 'busybox']);
  const part = DATA.subarray(0, 150_000);
  fs.writeFileSync(rig.path('board/part'), part);
  expect((await rig.run('cat part; exit 9')).stdout === part.toString('latin1')).toBe(true);
  fs.writeFileSync(rig.path('data'), part.subarray(0, 35_000));
  await rig.copy('put', 'data', 'data');
  expect(rig.holds('board/data', part.subarray(0, 35_000))).toBe(true);
  expect(rig.printed.stderr).toMatch(SLOW);
  expect(rig.printed.stderr).toMatch(cause);
});

test('--exec over a console alone is like a local command', async () => {
  const rig = await serialBoard(['busybox', 'sh']);
  const data = DATA.subarray(0, 20_000);
  const client = await rig.run(['--exec=cat; cat first >&2; exit 42', '--run=echo one >first'], {
    input: data,
  });
  expect([client.status, client.stdout === data.toString('latin1')]).toEqual([42, true]);
  expect(client.stderr).toMatch(/one\n$/);

  const talk = rig.start(['--exec=echo ready >&2; read a; echo "not ok $a"; read b'], {
    input: undefined,
  });
  await talk.sees('ready');
  talk.type('1\n');
  await talk.sees('not ok 1\n');
  talk.type('bye\n');
  expect(await talk.exited).toMatchObject({ status: 0, stdout: 'not ok 1\n' });

  const silent = await rig.run(['--exec=sleep 600', '--silence-timeout=3']);
  expect([silent.status, silent.stderr]).toEqual([6, expect.stringContaining('printed nothing')]);
});

test('marks are found wherever the chunks end', () => {
  const part = fc.array(fc.constantFrom('<', '<m', 'x', '<mark')).map((all) => all.join(''));
  fc.assert(
    fc.property(fc.array(part), fc.integer({ min: 1, max: 20 }), (parts, size) => {
      const whole = Buffer.from(parts.map((one) => `${one}<mark>`).join(''));
      const got = parts.map(() => '');
      const cutter = new MarkCutter('<mark>', (bytes, marks) => (got[marks] += bytes));
      for (let at = 0; at < whole.length; at += size) cutter.push(whole.subarray(at, at + size));
      expect([got, cutter.marks]).toEqual([parts, parts.length]);
    }),
  );
});
