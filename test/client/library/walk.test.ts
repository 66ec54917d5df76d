// Random sequences of calls, on a serial board that starts a new real sh at each reset.
import { randomUUID } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { PassThrough } from 'node:stream';
import fc from 'fast-check';
import { expect, onTestFinished, test } from 'vitest';
import { plainImage } from '../../lab/kernels.ts';
import { built, startOnTerminal } from '../../lab/program.ts';
import { project } from '../../lab/project.ts';
import { wire } from '../../lab/serial-board.ts';

const { openBoard } = createRequire(import.meta.url)(built('library'));
const BANNER = 'Linux version 6.1.0-ours (me@here) (gcc 12) #1 SMP\n';
const START = `cd "$1" && for f in version uptime sys/kernel/random/boot_id; do
    mount --bind "proc/\${f##*/}" "/proc/$f" || exit
  done && mount -t tmpfs none tmp && PATH=$PWD:$PATH TMPDIR=$PWD/tmp exec sh -i`;
/** The board takes these words in a command's output for the event. */
const [RESTART, CRASH] = ['RESTART', 'CRASH'].map((word) => `echo ${word.replace(/./, '"$&"')}`);

async function openRestartingBoard() {
  const build = project({
    ...{ 'proc/version': BANNER, 'proc/uptime': '0.10 0.10\n', 'tmp/.keep': '' },
    ...{ dmesg: '#!/bin/sh\n', linux: 'load Image\n', data: 'some data' },
    Image: Buffer.concat([plainImage('ARM\x64'), Buffer.from(BANNER)]),
  });
  const [stdin, stdout] = [new PassThrough(), new PassThrough()];
  let shell;
  const stop = () => (shell = void shell?.kill());
  const restart = async () => {
    stop();
    writeFileSync(build.path('proc/boot_id'), `${randomUUID()}\n`);
    stdout.write(`\r\nSeaBIOS (version 1.16)\r\n[    0.000000] ${BANNER.trim()}\r\n`);
    const own = await startOnTerminal(['unshare', '-m', 'sh', '-c', START, 'sh', build.folder]);
    await own.sees('# ');
    shell = own;
    stdout.write('# ');
    own.streams.stdout.on('data', (bytes: Buffer) => {
      if (shell !== own) return;
      if (bytes.includes('RESTART')) {
        stdout.write('\r\n[    9.000000] reboot: Restarting system\r\r\n');
        restarts = restarts.then(restart);
      } else if (bytes.includes('CRASH')) {
        stdout.write('\r\n[    9.000000] Kernel panic - not syncing: injected\r\r\n');
        stop();
      } else stdout.write(bytes);
    });
  };
  let restarts = Promise.resolve();
  onTestFinished(() => restarts.then(stop));
  stdin.on('data', (keys) => {
    if (String(keys).includes('RESET')) restarts = restarts.then(restart);
    else shell?.stdin.write(keys);
  });
  await wire({ stdin, streams: { stdout } }, build.path('tty'));
  const board = await openBoard({
    ...{ script: build.path('linux'), serial: build.path('tty') },
    ...{ resetSend: 'RESET', config: '/dev/null', exitonTimeout: 60 },
  });
  onTestFinished(() => board.close());
  return { board, build };
}

const fails = (call: Promise<unknown>, status: number) =>
  expect(call).rejects.toMatchObject({ status });

/** Each resolves to what it has made of the system, unless that is the same as before. */
const CALLS = {
  fail: (board) => fails(board.run('exit 3'), 7),
  'time out': (board) => fails(board.run('sleep 600', { timeout: 200 }), 6),
  'miss a text': (board) => fails(board.console.expect('never', { timeout: 10 }), 6),
  'miss a file': (board, build) => fails(board.get('none', build.path('back')), 7),
  'fail to reboot': (board) => fails(board.reboot({ command: 'exit 3' }), 7),
  'check the kernel': (board) => board.checkKernel(),
  async type(board) {
    board.console.take();
    await board.console.send('echo $((6 * 7))!\n');
    await board.console.expect('42!\n');
    expect(board.console.take().match(/42!/g)).toHaveLength(1);
  },
  async copy(board, build) {
    await board.put(build.path('data'), 'tmp/data');
    await board.get('tmp/data', build.path('back'));
    expect(build.read('back')).toBe('some data');
  },
  async spawn(board) {
    const job = await board.spawn('echo out; exit 2');
    expect(await job.wait({ reject: false })).toMatchObject({ stdout: 'out\n', exitCode: 2 });
  },
  boot: (board) => board.boot().then(() => 'new'),
  reboot: (board) => board.reboot().then(() => 'new'),
  'reboot by a command': (board) => board.reboot({ command: RESTART }).then(() => 'new'),
  'reboot into the installed system': (board) =>
    board.reboot({ installed: true }).then(() => 'new'),
  'restart unasked': (board) => fails(board.run(`${RESTART}; sleep 600`), 5).then(() => 'gone'),
  crash: (board) => fails(board.run(`${CRASH}; sleep 600`), 5).then(() => 'gone'),
  reset: (board) =>
    board.reset().then(() => board.console.expect(/SeaBIOS.*# /s).then(() => 'gone')),
};

test('after any calls, a command runs on the system that they left, or is refused', async () => {
  const { board, build } = await openRestartingBoard();
  const names = Object.keys(CALLS);
  const walk = fc.sample(fc.shuffledSubarray(names, { minLength: names.length }), 2).flat();
  await board.boot();
  await board.run('touch tmp/old');
  for (const [index, name] of walk.entries()) {
    const story = walk.slice(0, index + 1).join(', ');
    const blame = (error: Error) => Promise.reject(new Error(story, { cause: error }));
    const system = await CALLS[name](board, build).catch(blame);
    if (system === 'gone') {
      await expect(board.run('true'), story).rejects.toThrow(/not booted|went down|restarted/);
      if (name === 'restart unasked') await board.console.expect(/Restarting system.*# /s);
      await (index % 2 ? board.boot() : board.reboot()).catch(blame);
    }
    const { stdout } = await board.run('ls tmp | grep -x old; touch tmp/old').catch(blame);
    expect(stdout, story).toBe(system === 'new' || system === 'gone' ? '' : 'old\n');
  }
}, 300_000);
