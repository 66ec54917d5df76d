// The main job: real sshd, real U-Boot, real Linux.
import { expect, test } from 'vitest';
import { useLab } from '../../../lab/lab.ts';
import { addUbootBoard, installLinux } from '../../../lab/uboot-board.ts';

const lab = useLab();
const SLOW = 300_000;

test.each(['armhf', 'arm64'] as const)(
  "boots Linux on %s with the script's command line, over one connection",
  async (architecture) => {
    const cwd = await installLinux(lab, architecture);
    const board = await addUbootBoard(lab, architecture);
    const filler = Array.from({ length: 40 }, (_, index) => `module.word${index}=v`).join(' ');
    const commandLine = `console=ttyAMA0 quiet a=1;b&c|d #e f="g h" i='j' k=\\l ${filler}`;
    await lab.write(
      `${cwd}/linux`,
      `load vmlinuz ${commandLine} rate=\${baudrate}\nload initrd.gz\n`,
    );
    const loginsBefore = lab.sshd.stderr.length;

    const args = [`--ssh=${board.name}@localhost`, '--exiton= is up', 'linux'];
    const { stdout, stderr, status } = await lab.run(['novaboot', ...args], { cwd });
    // An upload that takes long tells of its progress.
    expect([stderr.replace(/^novaboot: upload to .*\n/gm, ''), status]).toEqual(['', 0]);
    expect(stdout).toContain(`Command line: ${commandLine} rate=115200\r\n`);
    expect(stdout).toMatch(
      /=> boot[zi] \$\{kernel_addr_r\} \$\{ramdisk_addr_r\}:[\da-f]+ \$\{fdtcontroladdr\}/,
    );
    expect(lab.sshd.stderr.slice(loginsBefore).match(/^Connection from/gm)).toHaveLength(1);
  },
  SLOW,
);

test(
  "a plain ssh -t boots that user's default image, and ~~. leaves",
  async () => {
    const images = await installLinux(lab, 'armhf');
    const board = await addUbootBoard(lab, 'armhf');
    await board.write(
      'default_boot-bob',
      `BUILDDIR=${images}\nload vmlinuz console=ttyAMA0 quiet of=bob\nload initrd.gz\n`,
    );
    const bob = await lab.startOnTerminal(['ssh', '-t', board.as('bob')]);
    await bob.sees(/Command line: console=ttyAMA0 quiet of=bob.* # /s);
    bob.type('echo $((6 * 7))\r');
    await bob.sees('\n42\r');
    // At the start of a line, ssh takes the first ~ for itself.
    bob.type('~~.');
    expect((await bob.exited).status).toBe(0);
    expect((await board.status()).holder).toBeNull();
  },
  SLOW,
);
