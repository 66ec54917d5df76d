import { expect, test } from 'vitest';
import type { Board } from '../../lab/lab.ts';
import { AREA, useUploadLab } from './rig.ts';

const { lab, addServedBoard, make, startRsync, upload, tftp, entries } = useUploadLab();

const stagedFiles = async (board: Board) =>
  (await board.sh(`find ${AREA}/stages -type f -size +0 -printf "%f " 2>/dev/null || true`)).trim();

/** With these flags, rsync's line carries half a megabyte, and the rest only after `open`. */
async function gate() {
  const folder = await make({
    ssh: 'exec ssh "$@" < <(stdbuf -o0 head -c 500000; read -r <"${0%/*}/gate"; exec cat)',
  });
  await lab.box.sh('mkfifo -m 644 "$1/gate"', [folder]);
  const open = () => lab.box.sh('echo >"$1/gate"', [folder]);
  return { flags: ['-e', `bash ${folder}/ssh`], open };
}

test("waiters upload at once, and their files are the board's only in their turn", async () => {
  const board = await addServedBoard('');
  await upload(board, 'alice', { kernel: 'alice' });
  const alice = await board.hold('alice');

  // With a console in the queue, rsync is over before the turn.
  const over = await board.shareConnection('bob');
  const bob = await board.queue('bob', 'console', over);
  await upload(board, 'bob', { kernel: 'first', 'boot/initrd': 'bob' }, { over });
  await upload(board, 'bob', { kernel: 'bob' }, { over });
  // Without one, it takes no turn.
  await upload(board, 'carol', { kernel: 'carol', dtb: 'carol' });
  expect(await entries(board)).toEqual(['kernel']);
  expect(await tftp(board, 'kernel')).toEqual({ kernel: 'alice' });

  alice.kill();
  await bob.sees('Connected');
  const names = ['kernel', 'boot/initrd', 'dtb'];
  expect(await tftp(board, ...names)).toEqual({ kernel: 'bob', 'boot/initrd': 'bob' });
  bob.stdin.end();
  await bob.exited;
  expect([board.uploaded('carol', 'dtb'), await entries(board)]).toEqual(['carol', []]);
});

test('waiters that leave or are killed leave nothing, in tftproot or on the disk', async () => {
  const board = await addServedBoard('');
  const holder = await board.hold('alice');
  const folder = await make({ kernel: 'left' });
  // An admin's files are common, so they wait for a turn.
  const waiting = () => startRsync(board, 'admin', folder).sees('your place');
  const over = await board.shareConnection('bob');
  await board.queue('bob', 'console', over);
  await upload(board, 'bob', folder, { over });
  await upload(board, 'bob', folder, { over, flags: ['--rsync-path=stage'] });
  const [interrupted, killed] = [await waiting(), await waiting()];

  over.master.kill();
  lab.box.kill(interrupted, 'SIGINT');
  lab.box.kill(killed, 'SIGKILL');
  const queue = async () => (await board.status()).queue;
  await expect.poll(queue).toEqual([]);
  // The signal is for the oldest shell.
  await expect.poll(async () => String(await lab.processesOf(board.name))).not.toContain('admin');
  await waiting();
  await board.signalShellOf('admin', 'KILL');
  await expect.poll(queue).toEqual([]);
  holder.kill();
  await board.run('alice', 'reset');
  expect(await entries(board)).toEqual([]);
  await expect.poll(() => stagedFiles(board)).toBe('');
});

test("a waiter's upload survives the holder replacing or removing its old versions", async () => {
  const board = await lab.addBoard('uploads=shared');
  const folder = await make({ 'a-slow': 1, 'b-replaced': 300_000, 'c-removed': 300_000 });
  await upload(board, 'bob', folder);
  await lab.box.sh('head -c 1000000 /dev/urandom >"$1/a-slow"', [folder]);
  const { flags, open } = await gate();
  const bob = startRsync(board, 'bob', folder, { flags });
  await expect.poll(() => stagedFiles(board)).toContain('.a-slow');
  await board.sh('cd tftproot; echo other >new; mv new b-replaced; rm c-removed');
  await open();
  expect(await bob.exited).toMatchObject({ stderr: '', status: 0 });
  await lab.box.sh('diff -r "$1" "$2/tftproot/"', [folder, board.home]);
});

test("a closed board takes its holder's uploads, and nobody else's", async () => {
  const board = await addServedBoard('');
  const over = await board.shareConnection('alice');
  await board.hold('alice', over);
  await board.run('admin', 'close repairs');
  const folder = await make({ kernel: 'alice' });
  await upload(board, 'alice', folder, { over });
  expect(await entries(board)).toEqual(['kernel']);
  expect((await startRsync(board, 'bob', folder).exited).stderr).toContain('closed: repairs');
});

test.each([[[]], [['--rsync-path=stage']]])(
  'a user whom allow forbids stores nothing: %j',
  async (flags) => {
    const board = await addServedBoard('allow=alice');
    const folder = await make({ kernel: 'mine' });
    const { status, stderr } = await startRsync(board, 'bob', folder, { flags }).exited;
    expect([status === 0, stderr]).toEqual([false, expect.stringContaining('is only for alice')]);
    expect(board.has(AREA)).toBe(false);
    await upload(board, 'alice', folder, { flags });
  },
);

test('when waiters have used up their room, an upload pauses until its turn', async () => {
  const board = await addServedBoard('uploads=shared upload_limit=1M');
  const over = await board.shareConnection('alice');
  const holder = await board.hold('alice', over);
  const first = await startRsync(board, 'admin', await make({ kernel: 900_000 })).sees(
    'your place',
  );
  const { flags, open } = await gate();
  const late = await make({ kernel: 900_000 });
  const second = await startRsync(board, 'carol', late, { flags }).sees('your place');
  expect(await stagedFiles(board)).toMatch(/\.kernel\.\w+/);
  await open();

  // The holder has room of its own.
  await upload(board, 'alice', { kernel: 500_000 }, { over });
  holder.kill();
  expect([(await first.exited).status, (await second.exited).status]).toEqual([0, 0]);
  await lab.box.sh('cmp "$1/kernel" "$2/tftproot/kernel"', [late, board.home]);
});

test.each(['shared', 'private'])(
  'on a %s board the files of those away longest make room, and never under the holder',
  async (uploads) => {
    const board = await addServedBoard(`uploads=${uploads} upload_limit=1M`);
    const owners = async () => {
      const { stdout } = await board.run('admin', 'list-files --json --everyone');
      return JSON.parse(stdout).map(({ path }) => path);
    };
    await board.write('tftproot/by-hand', 'x'.repeat(100_000));
    const over = await board.shareConnection('admin');
    const admin = await board.hold('admin', over);
    await upload(board, 'admin', { admin: 100_000 }, { over });
    admin.kill();
    await upload(board, 'alice', { alice: 300_000 });
    await upload(board, 'bob', { 'bob/kernel': 300_000 });
    const alice = await board.hold('alice');

    await upload(board, 'carol', { carol: 300_000 });
    expect((await owners()).includes('bob/kernel')).toBe(uploads === 'shared');
    alice.kill();
    await board.run('alice', 'reset');
    expect((await owners()).sort()).toEqual(['admin', 'alice', 'by-hand', 'carol']);
    expect(await entries(board)).not.toContain('bob');

    // Even without alice's file this does not fit, so hers stays.
    const refused = await startRsync(board, 'carol', await make({ more: 600_000 })).exited;
    expect(refused.stderr).toContain('over its limit of 1 MiB');
    expect((await owners()).sort()).toEqual(['admin', 'alice', 'by-hand', 'carol']);
  },
);

test('a full disk makes room in the same way', async () => {
  const board = await addServedBoard('uploads=shared');
  const mount = 'mount -t tmpfs -o size=1M,mode=755,uid=$(id -u "$1") tmpfs "/srv/tftp/$1"';
  await lab.box.sh(mount, [board.name]);
  for (const user of ['alice', 'bob', 'carol']) await upload(board, user, { [user]: 400_000 });
  expect(await entries(board)).toEqual(['bob', 'carol']);
});

test('the search for blocks is skipped only on a fast line, for a file that keeps changing whole', async () => {
  const board = await addServedBoard('uploads=private');
  const size = 25 << 20;
  const setSpeed = (speed: string) =>
    board.sh(`sed -i 's/Second":[0-9]*/Second":${speed}/' ${AREA}/users/bob/line.json`);
  await upload(board, 'bob', { image: size, steady: 100_000 });
  const folder = await make({ image: size, steady: 100_000 });
  await upload(board, 'bob', folder);
  const learnt = board.read(`${AREA}/users/bob/line.json`);
  const append = () => lab.box.sh('echo more >>"$1/image"', [folder]);

  await Promise.all([append(), setSpeed('1e6')]);
  expect(await upload(board, 'bob', folder)).toBeLessThan(50_000);
  await board.write(`${AREA}/users/bob/line.json`, learnt);
  await setSpeed('1e8');
  expect(await upload(board, 'bob', folder)).toBe(size + 5);
  // That guess was wrong, and is not made again.
  await Promise.all([append(), setSpeed('1e8')]);
  expect(await upload(board, 'bob', folder)).toBeLessThan(50_000);
});
