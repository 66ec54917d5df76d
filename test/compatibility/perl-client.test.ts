// The commands that the Perl client sends, word for word, through a real sshd.
import { beforeAll, expect, test } from 'vitest';
import { LabAccount } from '../lab/lab-account.ts';
import { useLab } from '../lab/lab.ts';

const lab = useLab();
/** A reset makes the board print the files that it finds. */
const CONFIG = `
console_cmd='[ -p line ] || mkfifo line; cat <>line'
reset_cmd='until [ -p line ]; do sleep 0.02; done; echo booted $(cat tftproot/kernel tftproot/boot/menu) >line'
target_config='--grub
--uboot-timeout=90
--prefix=/a b/'`;

beforeAll(() => lab.write('/home/student/boot/menu', 'by the menu'));

async function labOfOne() {
  const account = await LabAccount.create(lab);
  await account.addBoard(CONFIG);
  return account;
}

test.each([
  ['a board', () => lab.addBoard(CONFIG)],
  ['a lab', labOfOne],
])('two users boot their own kernels on %s, one after the other', async (_, add) => {
  const account = await add();
  for (const user of ['alice', 'bob']) {
    const host = account.as(user);
    const socket = `/tmp/${host}`;
    await lab.write('/home/student/kernel', `${user} `);
    expect(await lab.run(['ssh', host, 'get-config'])).toMatchObject({
      status: 0,
      stdout: '--grub\n--prefix=/a b/',
    });
    const console = await lab
      .start(['ssh', '-tt', '-M', '-S', socket, host, 'console'])
      .sees('novaboot-shell: Connected');
    const flags = ['--rsh', `ssh -S ${socket}`, '-RL', '--chmod=ugo=rwX'];
    const upload = await lab.run(['rsync', ...flags, 'kernel', 'boot/menu', `${host}:`]);
    expect(upload.status, upload.stderr).toBe(0);
    expect((await lab.run(['ssh', '-tt', '-S', socket, host, 'reset'])).status).toBe(0);
    await console.sees(`booted ${user} by the menu`);
    console.kill();
  }
});
