import { expect, test } from 'vitest';
import { useLab } from '../../../lab/lab.ts';

const lab = useLab();

async function bootWith(targetConfig: string, setUp = '') {
  const board = await lab.addBoard(
    `console_cmd=cat\nreset_cmd=true\ntarget_config='${targetConfig}'\n`,
  );
  const script = 'mkdir "$1"; cd "$1"; echo load k a=1 >boot.cfg; echo kernel >k';
  await lab.box.sh(`${script}; ${setUp}`, [board.name], { user: 'student' });
  const cwd = `/home/student/${board.name}`;
  const client = await lab.run(['novaboot', 'boot.cfg', `--ssh=${board.as('alice')}`], { cwd });
  return { board, client, cwd };
}

test("a server's --pxelinux brings PXELINUX to its TFTP folder", async () => {
  const { board, client } = await bootWith('--pxelinux');
  expect(client.status, client.stderr).toBe(0);
  expect(board.read('tftproot/pxelinux.cfg/default')).toContain(`APPEND ::/${board.name}/k a=1\n`);
  for (const file of ['k', 'pxelinux.0', 'ldlinux.c32', 'mboot.c32', 'libcom32.c32']) {
    expect(board.has(`tftproot/${file}`), file).toBe(true);
  }
});

test.each([
  ['--grub2=boot/grub.cfg', 'ln -s .. boot'],
  ['--grub=menu.lst', 'ln -s ../grub.cfg menu.lst'],
  ['--pxelinux', 'ln -s ../grub.cfg pxelinux.0'],
  ['--grub2=boot.cfg', ''],
])("a server's %s is refused after '%s'", async (option, setUp) => {
  const { client, cwd } = await bootWith(option, setUp);
  expect(client).toMatchObject({ status: 2, stderr: expect.stringContaining('will not') });
  expect(lab.exists('/home/student/grub.cfg')).toBe(false);
  expect(lab.read(`${cwd}/boot.cfg`)).toBe('load k a=1\n');
});

test("a server's --grub2 boots, and leaves the user's own menu as it is", async () => {
  const setUp = 'mkdir -p boot/grub; echo "menuentry mine {" >boot/grub/grub.cfg';
  const { board, client, cwd } = await bootWith('--grub2', setUp);
  expect(client.status, client.stderr).toBe(0);
  expect(lab.read(`${cwd}/boot/grub/grub.cfg`)).toBe('menuentry mine {\n');
  expect(board.uploaded('alice', 'boot/grub/grub.cfg')).toContain('/k a=1');
});
