// What the admin's commands boot on the server itself, by run_novaboot.
import { expect, test } from 'vitest';
import { useUploadLab } from './rig.ts';

const { lab, addServedBoard, make, upload, tftp, entries, during, filesOf } = useUploadLab();

test.each(['alice', 'admin'])("the admin's files boot, and those of %s are kept", async (user) => {
  const board = await addServedBoard(`uploads=private target_config=--grub2=menu.cfg
    reset_cmd='cd tftproot; cat k dir/k clash other >~/booted'
    default_cmd='run_novaboot ./default'; health_cmd=$default_cmd`);
  await board.write('default', 'load k\nload dir/k\nload clash\n');
  await board.sh('mkdir dir; echo default | tee k dir/k clash; echo common >tftproot/k');
  const own = { 'clash/k': 'own', dir: 'own', k: 'own', other: 'own' };
  const over = await board.shareConnection(user);
  const holder = await board.hold(user, over);
  await upload(board, user, own, { over });
  holder.kill();

  for (const command of user === 'admin' ? ['', 'health'] : ['']) {
    await board.sh('rm -f booted');
    const login = await board.ssh(user, command, ['-T'], { input: '' }).exited;
    expect(login.status, login.output).toBe(0);
    expect(board.read('booted')).toBe(`${'default\n'.repeat(3)}own`);
    // A board may fetch its files when the turn is over.
    expect(Object.keys(await tftp(board, 'k', 'menu.cfg'))).toContain('menu.cfg');
    expect(await filesOf(board, user)).toEqual(Object.keys(own));
  }
  const names = [...Object.keys(own), 'menu.cfg'];
  expect(await during(board, user, () => tftp(board, ...names))).toEqual(own);
  await board.run('bob', 'console');
  expect([await entries(board), await tftp(board, 'k')]).toEqual([['k'], { k: 'common' }]);
});

test.each([
  ['', (account: string) => `/${account}/k`],
  ['\n--prefix=/site', () => '/site/k'],
])('the prefix is that of a remote client, with %j in target_config', async (prefix, pathOn) => {
  const board = await lab.addBoard(`target_config='--grub=menu.lst${prefix}'
    console_cmd=cat reset_cmd='grep kernel tftproot/menu.lst >>booted'
    default_cmd='run_novaboot ./script'; health_cmd=$default_cmd`);
  await board.sh('echo load k >script; echo kernel >k');
  const cwd = await make({ script: 'load k\n', k: 'kernel' });
  await lab.run(['novaboot', `--ssh=${board.as('alice')}`, 'script'], { cwd });
  await board.ssh('alice', '', ['-T'], { input: '' }).exited;
  await board.run('admin', 'health');
  expect(board.read('booted')).toBe(`kernel ${pathOn(board.name)} \n`.repeat(3));
});

test.each([
  ['', 1],
  ['unguarded=default_cmd', 0],
])('a script in tftproot, which a user can replace, with %j', async (setting, status) => {
  const board = await addServedBoard(`default_cmd='run_novaboot tftproot/script' ${setting}`);
  await upload(board, 'alice', { script: 'run touch ~/ran\nload script\n' });
  const login = await board.ssh('alice', '', ['-T'], { input: '' }).exited;
  expect([login.status, board.has('ran')], login.output).toEqual([status, status === 0]);
});
