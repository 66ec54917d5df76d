// The library's Board on real Linux in QEMU. The built bundle runs in this process.
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { expect, onTestFinished, test } from 'vitest';
import { kernelPath, makeInitrdCommand } from '../../../demo/board.ts';
import { packageRoot } from '../../../process/installation.ts';
import { built, run } from '../../lab/program.ts';
import { project } from '../../lab/project.ts';

const { openBoard, openBoards, BoardError } = createRequire(import.meta.url)(built('library'));
const failure = (status: number, words: RegExp, more = {}) => ({
  status,
  message: expect.stringMatching(words),
  ...more,
});

test('a board stays usable through failures, typing, a crash and a power cycle', async () => {
  const build = project({
    linux: `load ${kernelPath('armhf')} console=ttyAMA0 quiet\nload initrd.gz\n`,
    'data/sub/one': 'příliš',
  });
  await run(makeInitrdCommand('armhf', build.path('initrd.gz')));
  const signals = process.listenerCount('SIGINT');
  const board = await openBoard({
    script: build.path('linux'),
    buildDir: build.folder,
    config: '/dev/null',
  });
  onTestFinished(() => board.close());
  const stdout = async (command: string) => (await board.run(command)).stdout;
  expect(board.name).toBe('QEMU');
  await expect(board.run('true')).rejects.toMatchObject(failure(2, /not booted/));
  await board.boot();
  expect([board.state, process.listenerCount('SIGINT')]).toEqual(['shell', signals]);

  await expect(board.run('echo no >&2; exit 9')).rejects.toMatchObject(
    failure(7, /status 9: no$/, {
      exitCode: 9,
      stderr: 'no\n',
      console: expect.stringContaining('is up'),
    }),
  );
  await expect(board.run('true', { timout: 1 })).rejects.toMatchObject(
    failure(2, /unknown option timout/),
  );
  await expect(board.uboot.run('version')).rejects.toMatchObject(failure(2, /no bootloader/));
  await expect(board.reboot({ installed: true })).rejects.toMatchObject(
    failure(2, /no installed system/),
  );
  await expect(board.reboot({ command: 'exit 3' })).rejects.toMatchObject(failure(7, /status 3/));
  const job = await board.spawn('until [ -e /go ]; do sleep 1; done; echo é');
  await expect(board.run('sleep 600', { timeout: 500 })).rejects.toMatchObject(
    failure(6, /within 0.5 s/),
  );
  await expect(job.wait({ timeout: 100 })).rejects.toMatchObject({ status: 6 });

  await board.console.send('touch /go; echo $((6 * 7))!\n');
  expect((await board.console.expect(/(\d+)!/)).groups).toEqual(['42']);
  expect(await job.wait()).toMatchObject({ stdout: 'é\n', exitCode: 0 });
  expect(board.console.take().match(/42!/g)).toHaveLength(1);
  await board.put(build.path('data'), '/tmp');
  await board.get('/tmp/data', build.path('back'));
  expect(build.read('back/sub/one')).toBe('příliš');

  await expect(board.run('echo c >/proc/sysrq-trigger')).rejects.toMatchObject(
    failure(5, /Kernel panic/),
  );
  await expect(board.run('true')).rejects.toMatchObject({ status: 5 });
  await board.reboot();
  expect(await stdout('ls /go || echo clean')).toBe('clean\n');
  await board.run('echo "<4>WARNING: CPU: 0 PID: 1 at a.c:1 f+0x1/0x2" >/dev/kmsg');
  await expect(board.checkKernel()).rejects.toMatchObject(failure(5, /not healthy.*WARNING/));

  await board.powerOff();
  expect(board.state).toBe('off');
  await board.powerOn();
  await board.console.expect('is up');
  await board.close();
  await expect(board.run('true')).rejects.toBeInstanceOf(BoardError);
}, 600_000);

test.each([
  [{ scrip: 'linux' }, /unknown option scrip.*script/],
  [{ run: 'true' }, /unknown option run/],
  [{ args: ['--hold'] }, /only for the command line/],
  [{ exitonTimeout: 'soon' }, /expected a number of seconds/],
  [{ strict: 'yes' }, /true or false/],
  [{}, /name no board/],
])('refuses %j', async (options, words) => {
  await expect(openBoard({ config: '/dev/null', ...options })).rejects.toMatchObject(
    failure(2, words),
  );
});

test('refuses one serial line twice', async () => {
  const line = { serial: '/dev/nonexistent', config: '/dev/null' };
  await expect(openBoards([line, line])).rejects.toMatchObject(failure(2, /asked for twice/));
});

test('the shipped types accept a suite, and refuse a wrong option', async () => {
  const suite = `import { openBoard, openBoards } from 'novaboot';
    await using board = await openBoard({ script: 'linux', ssh: 'a@b', tags: ['x'], exitonTimeout: 9 });
    const { exitCode }: { exitCode: number } = await board.run('true', { timeout: 1 });
    const [one, two] = await openBoards([{ serial: true }, { uboot: false }]);
    await Promise.all([one.boot(), two.reboot({ installed: exitCode > 0 })]);
    // @ts-expect-error -- there is no such option
    await openBoard({ exitonTimout: 9 });`;
  const { folder } = project({
    'suite.mts': suite,
    'node_modules/novaboot/package.json': readFileSync(`${packageRoot}/package.json`),
    'node_modules/novaboot/dist/library.d.cts': readFileSync(`${packageRoot}/dist/library.d.cts`),
  });
  const tsc = [process.execPath, `${packageRoot}/node_modules/typescript/bin/tsc`];
  const flags = ['--strict', '--noEmit', '--module', 'nodenext', '--target', 'es2022'];
  expect(await run([...tsc, ...flags, 'suite.mts'], { cwd: folder })).toMatchObject({
    status: 0,
    stdout: '',
  });
});
