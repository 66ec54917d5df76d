// For how long TFTP shows a turn's files, which of them, and who else can read them.
import { expect, test } from 'vitest';
import { messageFrame } from '../../../text/frames.ts';
import type { Board } from '../../lab/lab.ts';
import { AREA, useUploadLab } from './rig.ts';

const { lab, addServedBoard, upload, tftp, entries, during } = useUploadLab();

const FILES = { 'menu.cfg': 'menu', kernel: 'alice' };

/** As the Perl client does it: a console, and beside it the upload and the commands. */
async function turnWith(board: Board, commands: string[], meanwhile = async () => {}) {
  const over = await board.shareConnection('alice');
  const holder = await board.hold('alice', over);
  await upload(board, 'alice', FILES, { over });
  for (const command of commands) await board.ssh('alice', command, over, { input: '' }).exited;
  await meanwhile();
  holder.stdin.end();
  await holder.exited;
  over.master.kill();
}

test('files leave with the turn if the board was not started, or has fetched them', async () => {
  const [idle, booted] = [await addServedBoard(''), await addServedBoard('')];
  await turnWith(idle, []);
  await upload(booted, 'alice', { older: 'unused' });
  await turnWith(booted, ['reset'], async () => {
    expect(await tftp(booted, ...Object.keys(FILES))).toEqual(FILES);
  });
  expect([await entries(idle), await entries(booted)]).toEqual([[], []]);
  await idle.expectNoProcessLeft({ mayKeepFiles: false });
});

test('a board that a client has reset and left still gets its files, and then they go', async () => {
  const board = await addServedBoard('');
  await turnWith(board, ['reset']);
  expect(await tftp(board, ...Object.keys(FILES))).toEqual(FILES);
  await expect.poll(() => entries(board)).toEqual([]);
  await board.expectNoProcessLeft({ mayKeepFiles: false });
});

test('the files of a plain reset stay for a board that may yet fetch them, but not for ever', async () => {
  const board = await addServedBoard('');
  await upload(board, 'alice', FILES);
  await board.run('alice', 'reset');
  expect(await entries(board)).toEqual(['kernel', 'menu.cfg']);
  await board.sh(`touch -d '-5 min' ${AREA}/started`);
  await expect.poll(() => entries(board)).toEqual([]);
});

test("what waits for one turn's files leaves those of the next alone", async () => {
  const board = await addServedBoard('');
  await upload(board, 'bob', { kernel: 'bob' });
  await turnWith(board, ['reset']);
  await board.hold('bob');
  await expect
    .poll(() => lab.processesOf(board.name))
    .not.toContainEqual(expect.stringMatching(/^\S+ +\S+ \S+ withdraw-files/));
  expect(await tftp(board, ...Object.keys(FILES))).toEqual({ kernel: 'bob' });
  expect((await board.run('carol', 'withdraw-files 1')).status).toBe(1);
});

test('the files of a killed shell go too', async () => {
  const board = await addServedBoard('');
  await upload(board, 'alice', FILES);
  await board.hold('alice');
  await board.signalShellOf('alice', 'KILL');
  await expect.poll(() => entries(board)).toEqual([]);
});

test.each(['private', 'shared'])('a %s board never serves a disk or an image', async (uploads) => {
  const board = await addServedBoard(`uploads=${uploads} flash_cmd='cat "$NB_FILE" >>rom'`);
  const over = await board.shareConnection('alice');
  const session = await board.ssh('alice', 'session --open', over).sees('Connected');
  let answers = 0;
  const ask = async (request) => {
    session.type(messageFrame(request));
    answers++;
    await expect.poll(() => session.stdout.match(/"done"/g)?.length).toBe(answers);
  };
  const stage = (files) => upload(board, 'alice', files, { over, flags: ['--rsync-path=stage'] });
  await stage({ kernel: 'k', 'novaboot-root.img': 'shadow', 'kärtchen.img': 'one' });
  await ask({ type: 'install', images: ['./kärtchen.img'] });
  expect(await entries(board)).toEqual(['kernel']);
  await ask({ type: 'flash', images: [{ file: './kärtchen.img', name: '' }] });
  expect(board.read('rom')).toBe('one');
  session.stdin.end();
  await session.exited;
  expect(await during(board, 'alice', () => entries(board))).toEqual(['kernel']);

  await upload(board, 'alice', { 'kärtchen.img': 'to load' });
  expect(await during(board, 'alice', () => entries(board))).toHaveLength(2);
});

test("only the board and the TFTP server's account can read tftproot", async () => {
  const [board, other] = [await addServedBoard(''), await addServedBoard('')];
  await upload(board, 'alice', FILES);
  await board.hold('alice');
  const folder = `/srv/tftp/${board.name}`;
  const mayRead = async (user: string) =>
    (await lab.box.run(['cat', `${folder}/kernel`], { user, cwd: '/' })).status === 0;
  const readers = [board.name, 'tftp', other.name, 'student', 'nobody'];
  expect(await Promise.all(readers.map(mayRead))).toEqual([true, true, false, false, false]);
  expect(await tftp(board, 'kernel')).toEqual({ kernel: 'alice' });
});
