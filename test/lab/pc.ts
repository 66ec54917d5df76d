// Kernels for an emulated PC, and ways to boot it.
import { execFileSync } from 'node:child_process';
import { mkdirSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { built, run, scratchFolder, start, type StartOptions } from './program.ts';

export const LINUX = '/usr/lib/debian-installer/images/12/i386/text/debian-installer/i386/linux';
/** With these, Linux prints its command line and where its initrd lies as soon as it starts. */
export const EARLY_CONSOLE = 'earlyprintk=serial console=ttyS0';
export const PC = ['qemu-system-i386', '-display', 'none', '-serial', 'stdio', '-no-reboot'];

export function writeFiles(folder: string, files: Record<string, string | Buffer>) {
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  }
  return folder;
}

/** Adds `mb`, which is multiboot.s, and `bzImage`. */
export function addKernels(folder: string) {
  const object = join(folder, 'mb.o');
  execFileSync('i686-linux-gnu-as', ['-o', object, join(import.meta.dirname, 'multiboot.s')]);
  execFileSync('i686-linux-gnu-ld', [
    '-n',
    '--no-warn-rwx-segments',
    '-Ttext=0x100000',
    '-o',
    join(folder, 'mb'),
    object,
  ]);
  rmSync(object);
  symlinkSync(LINUX, join(folder, 'bzImage'));
  return folder;
}

/** A build folder with those kernels and these files, and the client to run in it. */
export function pcProject(files: Record<string, string | Buffer> = {}, name = 'build') {
  const folder = addKernels(writeFiles(join(scratchFolder(), name), { '.keep': '', ...files }));
  const client = [process.execPath, built('novaboot')];
  return {
    folder,
    path: (file: string) => join(folder, file),
    run: (args: string[], options: StartOptions = {}) =>
      run([...client, ...args], { cwd: folder, ...options }),
    start: (args: string[], options: StartOptions = {}) =>
      start([...client, ...args], { cwd: folder, ...options }),
  };
}

/** Boots by PXE from QEMU's own DHCP and TFTP server. */
export function pxeBoot(root: string, bootFile: string) {
  const network = `user,id=n,restrict=on,tftp=${root},bootfile=${bootFile}`;
  return start([...PC, '-netdev', network, '-device', 'virtio-net,netdev=n,bootindex=0']);
}

/** The lines that multiboot.s printed. */
export function multibootReport(output: string) {
  return output.match(/^(kernel|module) \[.*\]/gm);
}

/** The size of the initrd that Linux reports, which is rounded up to pages. */
export function initrdSize(output: string) {
  const [, first, last] = /RAMDISK: \[mem (\w+)-(\w+)\]/.exec(output);
  return Number(last) - Number(first) + 1;
}
