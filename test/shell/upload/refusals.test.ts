// What the client tells its user, and a CI job, of an upload that the server did not take.
import { expect, test } from 'vitest';
import { LabAccount } from '../../lab/lab-account.ts';
import { type Board, withoutTurnLine } from '../../lab/lab.ts';
import { CONSOLE, useUploadLab } from './rig.ts';

const { lab, make, upload } = useUploadLab();
const [KiB, MiB] = [1 << 10, 1 << 20];
const LIMITED = `${CONSOLE} uploads=private upload_limit=1M`;

async function boot(on: Board, bytes: number, ...flags: string[]) {
  const cwd = await make({ script: 'load kernel\n', kernel: bytes });
  return lab.run(['novaboot', `--ssh=${on.as('alice')}`, 'script', ...flags], { cwd });
}

async function labWith(config: string, labConfig = '') {
  const account = await LabAccount.create(lab);
  await account.addBoard(config);
  await account.sh('echo "$1" >>.novaboot-shell', [labConfig]);
  return account;
}

test.each([
  ['a board', () => lab.addBoard(LIMITED)],
  ['a shared board', () => lab.addBoard(`${LIMITED} uploads=shared`)],
  ["a lab's board", () => labWith(LIMITED)],
  ['a lab', () => labWith(CONSOLE, 'upload_limit=1M')],
])('an upload over the limit of %s is not retried, and both sizes are named', async (_, add) => {
  const { status, stderr } = await boot(await add(), 30 * MiB, '--retry=2');
  expect(stderr).toMatch(/^novaboot: cannot upload 30 MiB to .* of 1 MiB \(upload_limit\).*\n$/m);
  expect(stderr.match(/upload_limit/g)).toHaveLength(1);
  expect(status).toBe(2);
});

test("a lack of room is the fault of whoever's files take it", async () => {
  const board = await lab.addBoard(LIMITED);
  await upload(board, 'alice', { old: 600 * KiB });
  expect(await boot(board, 500 * KiB)).toMatchObject({
    status: 2,
    stderr: expect.stringMatching(/1 MiB .* takes 500 KiB, and your other files 600 KiB; .*remove/),
  });
  await board.run('alice', 'remove-files old');
  await upload(board, 'admin', { common: 600 * KiB });
  expect(await boot(board, 500 * KiB)).toMatchObject({
    status: 4,
    stderr: expect.stringMatching(/common .* no room: 500 KiB more .* 1 MiB .* the board's admin/),
  });
});

test("the complaint of the server's rsync reaches the user", async () => {
  const board = await lab.addBoard(CONSOLE);
  // The real rsync, made to fail as one does that lacks an option of ours.
  const wrapper = `#!/bin/sh
    [ "$USER" != ${board.name} ] || set -- --from-the-future "$@"; exec /usr/bin/rsync "$@"`;
  await lab.box.sh('cat >"$1"; chmod 755 "$1"', ['/usr/local/bin/rsync'], { input: wrapper });
  const { status, stderr } = await boot(board, KiB);
  expect({ status, stderr: withoutTurnLine(stderr) }).toEqual({
    status: 4,
    stderr: expect.stringMatching(/^novaboot: cannot upload to .*--from-the-future: unknown.*\n$/),
  });
});
