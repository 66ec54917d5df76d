// The flags that give QEMU a script's modules.
import { readFileSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { DISK_ROLES } from '../../../../shell/protocol.ts';
import { causeOf } from '../../../../text/failure.ts';
import { type Entry, words } from '../../../build/bootloaders/entry.ts';
import { joinInitrds } from '../../../build/kernel/join-initrds.ts';
import { readBytes } from '../../../build/kernel/read-bytes.ts';
import { deviceTreeOf, isDeviceTree, refuseTreeOverlays } from '../../../build/kernel/roles.ts';
import { LARGEST_IMAGE_BYTES } from '../../../build/kernel/version.ts';
import { usageError } from '../../../runtime/exit-status.ts';
import type { Scope } from '../../../runtime/scope.ts';
import { makeScratchFolder } from '../../../runtime/scratch.ts';
import type { QemuRequest } from '../../../options/requests/local.ts';
import { localPath } from '../../../script/files.ts';
import type { BootPlan, Module } from '../../../script/plan.ts';

export function escapeCommas(text: string): string {
  return text.replaceAll(',', ',,');
}

function scratchFile(scope: Scope, name: string, content: Buffer): string {
  const path = join(makeScratchFolder(scope), name);
  writeFileSync(path, content);
  return path;
}

/** QEMU unpacks an Image.gz for arm64, but not for RISC-V. */
function kernelFile(scope: Scope, { plan, kernel, image }: Entry): string {
  if (image?.compression !== 'gzip' || image.architecture !== 'riscv64') return kernel.file;
  try {
    const packed = readFileSync(localPath(plan, kernel.file));
    return scratchFile(
      scope,
      'Image',
      gunzipSync(packed, { maxOutputLength: LARGEST_IMAGE_BYTES }),
    );
  } catch (error) {
    throw usageError(`${kernel.where}: cannot unpack ${kernel.file}: ${causeOf(error)}`);
  }
}

function linuxInitrd(scope: Scope, { plan, kernel }: Entry, initrds: readonly Module[]): string {
  refuseTreeOverlays(initrds, 'QEMU');
  for (const { args, where } of initrds) {
    if (args !== '') scope.io.warn(`${where}: Linux takes no arguments for an initrd`);
  }
  const joined = joinInitrds(plan, kernel, initrds);
  return joined ? scratchFile(scope, 'initrd', joined) : (initrds[0]?.file ?? '');
}

/** QEMU splits this list at commas; NUL reads a plus as a comma. */
function multibootModules(modules: readonly Module[]): string {
  return modules
    .map(({ file, args }) => words(escapeCommas(file), args.replaceAll(',', '+')))
    .join(',');
}

/** `console` is added to a kernel command line that names none. gdb needs Linux at its own address. */
export function loadFlags(
  scope: Scope,
  entry: Entry,
  { gdbPort, loadAddress }: QemuRequest,
  console: string | undefined,
  clock: string,
): string[] {
  const { plan, kernel, modules, image, isLinux } = entry;
  if (plan.isBareProgram && image?.format === 'unknown') {
    const file = escapeCommas(kernel.file);
    return ['-device', `loader,file=${file},addr=0x${loadAddress},cpu-num=0,force-raw=on`];
  }
  const deviceTree = deviceTreeOf(modules, 'QEMU');
  const others = modules.filter((module) => !isDeviceTree(module));
  // Only a PC's ELF kernel has no architecture, and only a PC has multiboot.
  const isMultiboot = !isLinux && !image?.architecture;
  const initrd = isMultiboot ? multibootModules(others) : linuxInitrd(scope, entry, others);
  const lacksConsole = console !== undefined && !/(^|\s)console=/.test(kernel.args);
  // Ours goes first, since whatever follows `--` is for init.
  const args = words(
    lacksConsole ? `console=${console}` : '',
    gdbPort !== undefined && isLinux ? 'nokaslr' : '',
    clock,
    kernel.args,
  );
  return [
    ...['-kernel', kernelFile(scope, entry), '-append', args],
    ...(initrd ? ['-initrd', initrd] : []),
    ...(deviceTree ? ['-dtb', deviceTree.file] : []),
  ];
}

/**
 * After a reset, a PC's kernel unpacks itself over code that QEMU has translated, and each such write
 * is slow: tens of seconds in all, after a large system. Zeros that the reset loads drop that code at once.
 */
export function quickResetFlags(scope: Scope, { plan, kernel, image }: Entry): string[] {
  if (image?.format !== 'bzImage') return [];
  // The header's pref_address and init_size, since version 2.10 of the boot protocol.
  const header = readBytes(localPath(plan, kernel.file), 0, 0x264);
  const size = header.readUInt32LE(0x260);
  if (header.readUInt16LE(0x206) < 0x20a || size === 0 || size > LARGEST_IMAGE_BYTES) return [];
  const zeros = scratchFile(scope, 'zeros', Buffer.alloc(0));
  truncateSync(zeros, size);
  const place = `addr=${header.readUInt32LE(0x258)},force-raw=on`;
  return ['-device', `loader,file=${escapeCommas(zeros)},${place}`];
}

/** What the guest writes outlasts its resets, and goes with QEMU. The starter looks for `serial`. */
export function diskFlags({ disks }: BootPlan): string[] {
  return DISK_ROLES.flatMap((role) => {
    const path = disks?.[role]?.path;
    const id = `novaboot-${role}`;
    if (!path) return [];
    const drive = `if=none,id=${id},format=raw,snapshot=on,file=${escapeCommas(path)}`;
    return ['-drive', drive, '-device', `virtio-blk-pci,drive=${id},serial=${id}`];
  });
}
