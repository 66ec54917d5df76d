// A PC with real GRUB loads its files from QEMU's TFTP server when the turn is long over.
import { expect, onTestFinished, test } from 'vitest';
import { useLab } from '../../lab/lab.ts';
import { EARLY_CONSOLE, LINUX } from '../../lab/pc.ts';

const lab = useLab();

const PC = `qemu-system-i386 -S -display none -serial file:serial -monitor unix:monitor,server,nowait
  -netdev user,id=n,restrict=on,tftp=tftproot,bootfile=boot/grub/i386-pc/core.0
  -device virtio-net,netdev=n,bootindex=0`;
/** Neither `uploads` nor `handover` is set, as in an account of the sh novaboot. */
const CONFIG = `console_cmd='exec sleep 1000'
reset_cmd='printf "system_reset\\ncont\\n" | socat -t 30 - UNIX:monitor,retry=200,interval=0.05 >/dev/null'
target_config='--grub2
--prefix=/'`;

test('a client that resets and leaves, as the Perl one does, still boots', async () => {
  const board = await lab.addBoard(CONFIG);
  await board.sh('grub-mknetdir -d /usr/lib/grub/i386-pc --net-directory=tftproot');
  const pc = lab.start(PC.split(/\s+/), { user: board.name });
  onTestFinished(() => pc.kill());
  const menu = `linux /bzImage ${EARLY_CONSOLE} of=alice\nboot\n`;
  await lab.write('/home/student/boot/grub/grub.cfg', menu);
  await lab.box.sh('ln -s "$1" bzImage', [LINUX], { user: 'student' });

  const over = await board.shareConnection('alice');
  const console = await board.hold('alice', over);
  const files = ['bzImage', 'boot/grub/grub.cfg'];
  await lab.run(['rsync', '-RL', '-e', `ssh ${over.join(' ')}`, ...files, `${board.as('alice')}:`]);
  expect((await board.ssh('alice', 'reset', over, { input: '' }).exited).status).toBe(0);
  console.kill();
  over.master.kill();

  await expect.poll(() => board.read('serial'), { timeout: 120_000 }).toContain('of=alice');
  await expect.poll(() => files.filter((file) => board.has(`tftproot/${file}`))).toEqual([]);
  expect(board.has('tftproot/boot/grub/i386-pc/core.0')).toBe(true);
}, 240_000);
