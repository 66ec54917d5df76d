import { createServer } from 'node:net';
import { expect, onTestFinished, test } from 'vitest';
import { withoutTurnLine, type Board, useLab } from '../lab/lab.ts';
import { localShell } from '../lab/local-shell.ts';

const lab = useLab();
const CONFIG = "console_cmd='echo up; cat' reset_cmd='echo was reset' on_cmd=true handover=keep";

/** A holder, its own reset, a waiter, status and the hand-over. */
async function expectSharingToWork(board: Board) {
  const shared = await board.shareConnection('alice');
  const alice = await (await board.hold('alice', shared)).sees('up');
  const bob = await board.queue('bob', 'reset');
  expect((await board.ssh('alice', 'reset', shared).exited).stdout).toBe('was reset\n');
  expect(await board.status()).toMatchObject({
    holder: { user: 'alice' },
    queue: [{ user: 'bob' }],
  });
  alice.stdin.end('bye\n');
  expect(await alice.exited).toMatchObject({
    stdout: expect.stringMatching(/bye\n$/),
    stderr: '',
    status: 0,
  });
  expect((await bob.exited).status).toBe(0);
}

test.each([
  ['full', 'cat /dev/zero >filler || true', 'No space left on device'],
  ['out of inodes', 'seq 999 | xargs touch || true', 'no space left on device'],
  ['read-only', 'mount -o remount,ro "$PWD"', 'read-only file system'],
])('a disk that is %s blocks nobody, and an upload says so', async (_, breakDisk, cause) => {
  const board = await lab.addBoard(CONFIG);
  await board.write('tftproot/kernel', 'old');
  await lab.box.sh(
    `cp -a "$1" /tmp/copy; mount -t tmpfs -o size=1m,nr_inodes=99 tmpfs "$1"; cp -a /tmp/copy/. "$1"
     rm -r /tmp/copy; cd "$1"; ${breakDisk}`,
    [board.home],
  );
  await expectSharingToWork(board);

  await lab.write('/home/student/kernel', 'new'.repeat(9999));
  await lab.write('/home/student/script', 'load kernel\n');
  const { stderr, status } = await lab.run(['novaboot', 'script', '--ssh', board.as('bob')]);
  expect(withoutTurnLine(stderr)).toMatch(
    new RegExp(`^novaboot: cannot upload to .*${cause}.*\n$`),
  );
  expect([status, board.read('tftproot/kernel')]).toEqual([4, 'old']);
});

test('corrupt state files block nobody, and history keeps its good lines', async () => {
  const board = await lab.addBoard(CONFIG);
  await board.run('carol', 'reset');
  await board.sh(`cd .local/state/novaboot; junk() { head -c 999 /dev/urandom; }
    junk >>history.jsonl; echo null >history.1.jsonl; junk >power; junk >logs; cd queue; junk >junk
    junk >holder-1-1; mkdir waiter-1-2; junk >scheduler; touch NOVABOOT_JOB_1_1.0.1 draft-99999-0`);
  expect((await board.status()).power).toBe('unknown');
  await expectSharingToWork(board);
  const history = JSON.parse((await board.run('admin', 'history --json')).stdout);
  expect(history.filter(({ action }) => action === 'hold').map(({ user }) => user)).toEqual([
    'carol',
    'alice',
    'bob',
  ]);
});

test('without $HOME the account database is asked, and a missing folder is named', async () => {
  const board = await lab.addBoard(CONFIG);
  const asAccount = { user: board.name };
  expect((await lab.run(['env', '-u', 'HOME', 'novaboot-shell', 'reset'], asAccount)).stdout).toBe(
    'was reset\n',
  );
  const env = ['env', 'HOME=/tmp/gone', `NOVABOOT_SHELL_CONFIG=${board.home}/.novaboot-shell`];
  expect(await lab.run([...env, 'novaboot-shell', 'reset'], asAccount)).toMatchObject({
    stderr: 'novaboot-shell: cannot use the home folder /tmp/gone: no such file\n',
    status: 1,
  });
});

test('a full queue is refused at once', async () => {
  const shell = localShell(CONFIG);
  await shell.run(['reset']);
  // Five hundred real shells would take minutes to start; each is just a socket.
  const queue = `${shell.home}/.local/state/novaboot/queue`;
  for (let place = 0; place < 500; place++) {
    const waiter = createServer((socket) => socket.on('error', () => {}));
    waiter.listen(`${queue}/waiter-1-${place}`);
    onTestFinished(() => void waiter.close());
  }
  expect(await shell.run(['reset'])).toMatchObject({
    stderr: 'novaboot-shell: the queue is full (500 wait); try later\n',
    status: 75,
  });
});
