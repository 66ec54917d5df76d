// A backup, or a move to another disk, changes every inode. Some tools change times and links too.
import { expect, test } from 'vitest';
import type { Board } from '../../lab/lab.ts';
import { installRelease } from '../../lab/releases.ts';
import { CONSOLE, useUploadLab } from './rig.ts';

const { lab, addServedBoard, upload, tftp, entries, during, filesOf } = useUploadLab();

/** Each fills the new folder $new from $old. */
const COPIERS = {
  'cp -a': 'cp -a "$old" "$new"',
  // It keeps whole seconds only.
  tar: 'mkdir "$new"; tar -C "$old" -c . | tar -C "$new" -x',
  // It keeps no hard links.
  'rsync -a': 'rsync -a "$old/" "$new"',
  // It keeps no times either.
  'cp -r': 'cp -r "$old" "$new"; chown -Rh --reference="$old" "$new"',
};

/** As on a new server, none of the board's processes is left to meet a half-copied folder. */
async function restore(board: Board, copier: string, folders: string[]) {
  await board.sh('kill $(pgrep -u "$USER" -f "withdraw-file[s]") || true');
  await board.expectNoProcessLeft({ mayKeepFiles: false });
  const script = `for new; do old=$new.old; mv "$new" "$old"; ${COPIERS[copier]}; rm -r "$old"; done`;
  await lab.box.sh(script, folders);
}

const upgrade = (name: string) =>
  lab.box.sh('usermod -s /usr/local/bin/novaboot-shell "$1"', [name]);

test.each([
  ['cp -a', 'home and tftproot', 2],
  ['tar', 'a home with tftproot in it', 2],
  ['rsync -a', 'a home with tftproot in it', 'ours'],
  ['cp -r', 'home and tftproot', 'ours'],
  ['cp -r', 'tftproot', 2],
])('after %s of %s, written by release %s, files stay private', async (copier, what, release) => {
  const options = release === 2 ? { shell: installRelease(2, lab.box).shell } : {};
  const isServed = !what.endsWith('in it');
  const board = isServed
    ? await addServedBoard('uploads=private', options)
    : await lab.addBoard(`${CONSOLE} uploads=private`, options);
  await board.write('tftproot/kernel', 'common');
  await upload(board, 'alice', { kernel: 'secret', 'boot/initrd': 'secret', replaced: 'secret' });
  await lab.box.sh('mkdir -p links; ln -sf kernel links/latest', [], { user: 'student' });
  await upload(board, 'alice', '/home/student/links');
  await upgrade(board.name);
  const served = isServed ? [`/srv/tftp/${board.name}`] : [];
  // The board may still load alice's files, so they are in tftproot too.
  if (release === 'ours') await board.run('alice', 'reset');
  await restore(board, copier, [...(what.includes('home') ? [board.home] : []), ...served]);
  // Only its content tells this file of the admin's from the one that it replaces.
  await board.sh('cd tftproot; printf public >new; touch -r replaced new; mv new replaced');

  const alices = ['boot/initrd', 'kernel', 'latest', 'replaced'];
  expect(await filesOf(board, 'admin', '--everyone')).toEqual([
    ...['null:kernel', 'null:replaced'],
    ...alices.map((path) => `alice:${path}`),
  ]);
  await board.run('bob', 'console');
  expect(await entries(board)).toEqual(['kernel', 'replaced']);
  expect(await board.sh('cd tftproot; cat kernel replaced')).toBe('commonpublic');
  await board.hold('alice');
  expect(await board.sh('cd tftproot; cat "$@"', alices)).toBe('secret'.repeat(4));
});

test("files in a shared tftproot stay their uploader's", async () => {
  const board = await addServedBoard('', { shell: installRelease(2, lab.box).shell });
  await upload(board, 'alice', { 'boot/kernel': 'alice' });
  await upgrade(board.name);
  await restore(board, 'tar', [board.home, `/srv/tftp/${board.name}`]);
  expect(await filesOf(board, 'alice')).toEqual(['boot/kernel']);
  await board.sh('echo " uploads=private" >>.novaboot-shell');
  await board.run('bob', 'console');
  expect(await entries(board)).toEqual([]);
  await board.hold('alice');
  expect(await tftp(board, 'boot/kernel')).toEqual({ 'boot/kernel': 'alice' });
});

test("an admin's copy of a shown file is common, since nothing was restored", async () => {
  const board = await addServedBoard('uploads=private');
  await upload(board, 'alice', { kernel: 'tested' });
  await during(board, 'alice', () => board.sh('cd tftproot; cp kernel new; mv new kernel'));
  await board.run('bob', 'console');
  expect(await tftp(board, 'kernel')).toEqual({ kernel: 'tested' });
});
