// A root of 2 GB on a lab: peak memory on both ends, and what it adds to a boot when unchanged.
import { setTimeout as sleep } from 'node:timers/promises';
import { test } from 'vitest';
import { useDebianSystem } from '../lab/debian-system.ts';
import { zImage } from '../lab/kernels.ts';
import type { Board } from '../lab/lab.ts';
import { useBenchLab } from './contenders.ts';
import { figure, median, milliseconds, report, succeeds } from './measure.ts';

const lab = useBenchLab();
const debian = useDebianSystem();
const ROUNDS = 7;
/** The run ends where a bootloader would have the kernel's arguments, with nbdkit running. */
const BOARD = `
  console_cmd='touch shown; tail -n 0 -f shown' reset_cmd='cat tftproot/k >/dev/null; cat tftproot/menu.lst >>shown'
  target_config=--grub root_server=192.0.2.1 uploads=private`;
/** 2 GB that do not compress, in about as many files as a distribution of that size has. */
const MAKE_FILES = `
  cp -r "$1/cache" .cache; mkdir -p folder/usr
  for part in $(seq 50); do
    mkdir folder/$part; head -c 40M /dev/urandom | split -a 3 -b 40K - folder/$part/
  done
  /usr/sbin/mke2fs -qt ext4 -d folder image 2300M`;

/** The largest of the account's processes, sshd's aside. */
async function peakKilobytes({ name }: Board, running: Promise<unknown>) {
  const script = `for pid in $(ps -u "$1" -o pid=,comm= | awk '$2 != "sshd" { print $1 }'); do
    grep -s VmHWM /proc/$pid/status || true; done`;
  let peak = 0;
  const over = running.then(() => true);
  while (!(await Promise.race([over, sleep(200)]))) {
    const sizes = (await lab.box.sh(script, [name])).match(/\d+/g) ?? [];
    peak = Math.max(peak, ...sizes.map(Number));
  }
  return peak;
}

test('a root of 2 GB', async () => {
  await lab.write('/home/student/k', zImage());
  await lab.box.sh(MAKE_FILES, [debian.folder], { user: 'student' });
  for (const root of ['image', 'folder']) {
    const board = await lab.addBoard(BOARD);
    const client = ['novaboot', 'k', `--ssh=${board.as('alice')}`, '--exiton=starter'];
    const boot = (...more: string[]) =>
      succeeds(lab.run(['/usr/bin/time', '-f', '%e %M', ...client, ...more]));
    const measure = async (row: string) => {
      const running = boot(`--root=${root}`);
      const server = await peakKilobytes(board, running);
      const { stderr } = await running;
      const [seconds, own] = stderr.trim().split('\n').at(-1).split(' ').map(Number);
      const memory = `client ${figure(own / 1000)} MB, server ${figure(server / 1000)} MB`;
      report(`A root of 2 GB, ${root}, ${row}`, `${figure(seconds)} s, ${memory}`);
    };
    await measure('first boot');
    const added = [];
    while (added.length < ROUNDS) {
      added.push((await milliseconds(() => boot(`--root=${root}`))) - (await milliseconds(boot)));
    }
    report(`A root of 2 GB, ${root}, unchanged`, `${figure(median(added))} ms more than none`);
    const change = 'echo new >folder/new; /usr/sbin/debugfs -wR "write folder/new new" image';
    if (root === 'folder') await lab.box.sh('rm image', [], { user: 'student' });
    await lab.box.sh(root === 'image' ? change : 'echo newer >folder/new', [], { user: 'student' });
    await measure('one file changed');
    await board.sh('rm -rf tftproot .local');
  }
}, 1_800_000);
