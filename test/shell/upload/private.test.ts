import { expect, test } from 'vitest';
import { installRelease } from '../../lab/releases.ts';
import { AREA, CONSOLE, useUploadLab } from './rig.ts';

const { lab, addServedBoard, make, upload, tftp, entries, during, filesOf } = useUploadLab();

test("TFTP shows the holder's files over the common ones, and nobody else's", async () => {
  const board = await addServedBoard('uploads=private');
  const names = ['kernel', 'boot/initrd', 'boot/dtb', 'own/notes'];
  const turnOf = (user: string) => during(board, user, () => tftp(board, ...names));
  await lab.box.sh('echo root >"/srv/tftp/$1/kernel"', [board.name]);
  await upload(board, 'admin', { 'boot/dtb': 'admin' });
  await upload(board, 'alice', { kernel: 'alice', 'boot/initrd': 'alice', 'own/notes': 'alice' });
  await upload(board, 'bob', { 'boot/dtb': 'bob' });

  expect(await turnOf('bob')).toEqual({ kernel: 'root', 'boot/dtb': 'bob' });
  expect(await lab.box.sh('grep -rl alice /srv/tftp || true')).toBe('');
  const alices = { kernel: 'alice', 'boot/initrd': 'alice', 'own/notes': 'alice' };
  expect(await turnOf('alice')).toEqual({ ...alices, 'boot/dtb': 'admin' });

  // What an admin boots is not common.
  const over = await board.shareConnection('admin');
  const admin = await board.hold('admin', over);
  await upload(board, 'admin', { kernel: 'solution' }, { over });
  admin.kill();
  expect(await turnOf('carol')).toEqual({ kernel: 'root', 'boot/dtb': 'admin' });
  expect(await entries(board)).toEqual(['boot', 'boot/dtb', 'kernel']);
  expect(await lab.box.sh('stat -c %U "/srv/tftp/$1/kernel"', [board.name])).toBe('root\n');
});

test("a repeated upload sends only the change, and learns nothing of another's file", async () => {
  const board = await lab.addBoard(`${CONSOLE} uploads=private`);
  const folder = await make({ kernel: 1_000_000 });
  await upload(board, 'alice', folder);
  expect(await upload(board, 'bob', folder)).toBe(1_000_000);
  await upload(board, 'bob', { kernel: 1_000_000 });
  await lab.box.sh('echo more >>"$1/kernel"', [folder]);
  expect(await upload(board, 'alice', folder)).toBeLessThan(5000);
  await board.hold('alice');
  await lab.box.sh('cmp "$1/kernel" "$2/tftproot/kernel"', [folder, board.home]);
  // On one file system, showing a file copies nothing.
  expect(await board.sh(`find ${AREA}/users -samefile tftproot/kernel`)).toContain('alice');
});

test('a private file that is padded or touched during the turn stays private', async () => {
  const board = await addServedBoard('uploads=private');
  await upload(board, 'alice', { kernel: 'alice', initrd: 'alice' });
  await during(board, 'alice', () =>
    board.sh('truncate -s 512 tftproot/kernel; touch -d yesterday tftproot/initrd'),
  );
  expect(await during(board, 'bob', () => tftp(board, 'kernel', 'initrd'))).toEqual({});
  expect(await filesOf(board, 'admin', '--everyone')).toEqual(['alice:initrd', 'alice:kernel']);
});

test('what the admin writes over a shown file is common from then on', async () => {
  const board = await lab.addBoard(`${CONSOLE} uploads=private`);
  await board.write('tftproot/covered', 'old');
  await upload(board, 'alice', { covered: 'alice', moved: 'alice', 'dir/own': 'alice' });
  await during(board, 'alice', () =>
    board.sh('cd tftproot; printf new | tee covered dir/added .new; mv .new moved'),
  );
  await board.run('bob', 'reset');
  expect(await entries(board)).toEqual(['covered', 'dir', 'dir/added', 'moved']);
  expect(await board.sh('cd tftproot; cat covered dir/added moved')).toBe('newnewnew');
  await board.hold('alice');
  expect(await board.sh('cd tftproot; cat covered dir/own moved')).toBe('newalicealice');
});

test("release 1's files, and each switch of the setting, lose nothing", async () => {
  const { shell, client } = installRelease(1, lab.box);
  const board = await addServedBoard('uploads=shared', { shell });
  const names = ['old', 'kernel', 'a', 'b'];
  const turnOf = (user: string) => during(board, user, () => tftp(board, ...names));
  const set = (uploads: string) => board.write('.novaboot-shell', `${CONSOLE} uploads=${uploads}`);
  await upload(board, 'carol', { old: 'release-1' });
  await lab.box.sh('usermod -s /usr/local/bin/novaboot-shell "$1"', [board.name]);
  await upload(board, 'alice', { a: 'alice' });

  await set('private');
  expect(await turnOf('bob')).toEqual({ old: 'release-1' });
  // That client uploads as the Perl one does: by plain rsync, beside its console.
  const folder = await make({ script: 'load old\nload b\n', old: 'bob', b: 'bob' });
  const boot = await lab.run([client, `--ssh=${board.as('bob')}`, 'script'], { cwd: folder });
  expect(boot.status).toBe(0);
  expect(await tftp(board, ...names)).toEqual({ old: 'bob', b: 'bob' });

  await set('shared');
  expect(await turnOf('bob')).toEqual({ old: 'release-1', b: 'bob' });
  await upload(board, 'carol', { kernel: 'carol' });
  expect(await turnOf('alice')).toEqual({ old: 'release-1', a: 'alice', kernel: 'carol' });

  await set('private');
  expect(await turnOf('bob')).toEqual({ old: 'bob', b: 'bob' });
  expect(await turnOf('carol')).toEqual({ old: 'release-1', kernel: 'carol' });
});

test.each([1, 2, 3] as const)(
  'what users shared under release %d stays for everyone',
  async (release) => {
    const board = await addServedBoard('', { shell: installRelease(release, lab.box).shell });
    await upload(board, 'alice', { kernel: 'alice', initrd: 'alice' });
    await lab.box.sh('usermod -s /usr/local/bin/novaboot-shell "$1"', [board.name]);
    const turnOf = (user: string) => during(board, user, () => tftp(board, 'initrd'));

    await upload(board, 'bob', { initrd: 'bob' });
    // The turn after a reset finds bob's file still in the place of alice's.
    await board.run('bob', 'reset');
    expect([await turnOf('bob'), await turnOf('carol')]).toEqual([
      { initrd: 'bob' },
      { initrd: 'alice' },
    ]);
    // The first release did not note who had uploaded a file.
    expect(await filesOf(board, 'alice')).toEqual(release === 1 ? [] : ['initrd', 'kernel']);
  },
);

test("a user's shared file is the basis of their first private upload, and of nobody else's", async () => {
  const board = await lab.addBoard(`${CONSOLE} uploads=shared`);
  const folder = await make({ kernel: 300_000 });
  await upload(board, 'alice', folder);
  await board.write('.novaboot-shell', CONSOLE);
  expect([await upload(board, 'bob', folder), await upload(board, 'alice', folder)]).toEqual([
    300_000, 0,
  ]);
});

test('users list and remove their own files, and admins those of anyone', async () => {
  const board = await addServedBoard('uploads=private upload_limit=1M');
  await board.write('tftproot/kernel', 'common');
  await upload(board, 'bob', { b: 'bob' });
  await upload(board, 'alice', { kernel: 2048, 'my notes': 'alice', 'boot/a': 'a', 'boot/b': 'b' });
  const { stdout } = await board.run('alice', 'list-files');
  expect(stdout).toMatch(/^SIZE +MODIFIED +NAME\n(.*\n){2}2 KiB +\d{4}-\S+ +kernel\n.*my notes\n/);
  expect(stdout).toMatch(/All users' files take 28 KiB of 1 MiB.\n$/);

  const refusals = await Promise.all(
    [
      'remove-files kernel b',
      'remove-files ../kernel',
      'remove-files --user=bob --all',
      'remove-files --common kernel',
      'list-files --everyone',
      'remove-files',
    ].map((command) => board.run('alice', command)),
  );
  for (const { status, stderr } of refusals) {
    expect([status, stderr]).toEqual([
      1,
      expect.stringMatching(/alice has no file|only admins|usage/),
    ]);
  }
  const removal = await board.run('alice', 'remove-files kernel boot/ my?notes');
  expect(removal.stdout).toBe('Removed 4 files, 2 KiB.\n');
  expect(await entries(board)).toEqual(['kernel']);
  expect(await filesOf(board, 'admin', '--everyone')).toEqual(['null:kernel', 'bob:b']);
  await board.run('admin', 'remove-files --user=bob --all');
  await board.run('admin', 'remove-files --common kernel');
  expect(await filesOf(board, 'admin', '--everyone')).toEqual([]);
});

test('a shared file, which the holder may be booting, is removed in a turn', async () => {
  const board = await addServedBoard('uploads=shared');
  await upload(board, 'bob', { 'boot/rootfs': 'bob', taken: 'bob' });
  await upload(board, 'alice', { taken: 'alice' });
  const holder = await board.hold('alice');
  const removal = await board.queue('bob', 'remove-files --all');
  expect(await entries(board)).toEqual(['boot', 'boot/rootfs', 'taken']);
  holder.kill();
  expect((await removal.exited).status).toBe(0);
  expect(await entries(board)).toEqual(['taken']);
});
