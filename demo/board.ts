// The simulated board: QEMU with Debian's U-Boot. Like a real one, it runs whether or not anyone
// is at its console. QEMU itself serves the account's tftproot, so the prefix is /.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { packageRoot } from '../process/installation.ts';

export type DebianArchitecture = 'armhf' | 'arm64';

const MACHINES = {
  armhf: { qemu: ['qemu-system-arm'], uboot: 'qemu_arm', kernel: 'vmlinuz' },
  arm64: {
    qemu: ['qemu-system-aarch64', '-cpu', 'cortex-a53'],
    uboot: 'qemu_arm64',
    kernel: 'linux',
  },
} as const;

/** Run it in the account's home folder. The board is off until its first reset. */
export function qemuCommand(architecture: DebianArchitecture): string[] {
  const { qemu, uboot } = MACHINES[architecture];
  return [
    ...qemu,
    ...['-M', 'virt', '-m', '512', '-display', 'none', '-S'],
    ...['-bios', `/usr/lib/u-boot/${uboot}/u-boot.bin`],
    ...['-serial', 'unix:serial,server,nowait', '-monitor', 'unix:monitor,server,nowait'],
    ...['-netdev', 'user,id=n,tftp=tftproot,restrict=on', '-device', 'virtio-net-device,netdev=n'],
  ];
}

/** The account's ~/.novaboot-shell. */
export const BOARD_CONFIG: string = readFileSync(
  join(packageRoot, 'demo', 'board-config.sh'),
  'utf8',
);

function installerFile(architecture: DebianArchitecture, name: string): string {
  const images = `/usr/lib/debian-installer/images/12/${architecture}`;
  return `${images}/text/debian-installer/${architecture}/${name}`;
}

export function kernelPath(architecture: DebianArchitecture): string {
  return installerFile(architecture, MACHINES[architecture].kernel);
}

/** Its /init prints the kernel's command line, then "Linux VERSION is up", and starts a shell. */
export function makeInitrdCommand(architecture: DebianArchitecture, output: string): string[] {
  return [
    join(packageRoot, 'demo', 'make-initrd'),
    installerFile(architecture, 'initrd.gz'),
    output,
  ];
}
