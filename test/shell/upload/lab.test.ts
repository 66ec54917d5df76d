import { expect, test } from 'vitest';
import { LabAccount } from '../../lab/lab-account.ts';
import { useUploadLab } from './rig.ts';

const { lab, make, startRsync, upload, entries, filesOf } = useUploadLab();

const BOARD = `handover=keep console_cmd=cat reset_cmd='cp tftproot/kernel booted'`;
const STAGE = { flags: ['--rsync-path=stage'] };

test('through a lab, a waiter uploads once, and only the board that it gets can read that', async () => {
  const account = await LabAccount.create(lab);
  const [busy, freed] = [await account.addBoard(BOARD), await account.addBoard(BOARD)];
  const [, leaving] = await Promise.all([busy.hold('alice'), freed.hold('carol')]);
  const folder = await make({
    script: 'load kernel\ncopy boot/dtb\n',
    kernel: 1e6,
    'boot/dtb': 'bob',
  });
  const bob = lab.start(['novaboot', `--ssh=${account.as('bob')}`, 'script'], {
    cwd: folder,
    input: '',
  });
  const find = (user = 'root') =>
    lab.box.run(['find', `/var/lib/novaboot`, '-path', '*/staged-*/kernel'], { user });
  await expect.poll(async () => (await find()).stdout).not.toBe('');
  expect([(await find(busy.name)).stdout, await entries(freed).catch(() => [])]).toEqual(['', []]);

  leaving.kill();
  expect((await bob.exited).status).toBe(0);
  await lab.box.sh('cmp "$1/kernel" "$2/booted"', [folder, freed.home]);
  expect(freed.uploaded('bob', 'boot/dtb')).toBe('bob');
  // The client does not wait for the lab's shell to end.
  await expect.poll(() => lab.box.sh('find /var/lib/novaboot/boards -name "stage-*"')).toBe('');

  // The lab has kept a copy for each user, whichever board comes next.
  await lab.box.sh('echo more >>"$1/kernel"', [folder]);
  expect(await upload(account, 'bob', folder, STAGE)).toBeLessThan(5000);
  expect(await upload(account, 'alice', folder, STAGE)).toBeGreaterThan(1e6);

  expect((await account.run('bob', 'list-files')).stdout).toMatch(
    new RegExp(`^BOARD +SIZE +MODIFIED +NAME\\n${freed.name} +3 bytes .* boot/dtb\\n.*kernel\\n$`),
  );
  const removal = await account.run('bob', 'remove-files kernel');
  expect(removal.stdout).toBe(`${freed.name}: Removed 1 file, 976.6 KiB.\n`);
  expect(await filesOf(account, 'admin', '--everyone')).toEqual(['bob:boot/dtb']);
  expect(await upload(account, 'bob', folder, STAGE)).toBeGreaterThan(1e6);
});

test('each run inside a hold on a lab installs its own files', async () => {
  const account = await LabAccount.create(lab);
  const board = await account.addBoard(`${BOARD}; reset_cmd='cat tftproot/kernel >>booted'`);
  const folder = await make({ script: 'load kernel\n' });
  const runs = 'for text in one two; do echo $text >kernel; novaboot script || exit; done';
  const hold = ['novaboot', `--ssh=${account.as('bob')}`, `--hold=${runs}`];
  expect(await lab.run(hold, { cwd: folder })).toMatchObject({ status: 0 });
  expect(board.read('booted')).toBe('one\ntwo\n');
});

test('a lab takes no upload from a user whom all its boards forbid', async () => {
  const account = await LabAccount.create(lab);
  await account.addBoard(`${BOARD} allow=alice`);
  await account.run('bob', 'status');
  const folder = await make({ kernel: 'mine' });
  const { status, stderr } = await startRsync(account, 'bob', folder, STAGE).exited;
  expect([status === 0, stderr]).toEqual([false, expect.stringContaining('only for alice')]);
  await upload(account, 'alice', folder, STAGE);
});
