// The command that starts the kernel.
import type { Failure } from '../../../../text/failure.ts';
import { FDT_MAGIC } from '../../../build/kernel/fit.ts';
import { UIMAGE_HEADER_BYTES } from '../../../build/kernel/image.ts';
import { readBytes } from '../../../build/kernel/read-bytes.ts';
import { usageError } from '../../../runtime/exit-status.ts';
import type { BootFile } from '../../loader.ts';
import { joinsInitrds } from '../../plan-files.ts';
import type { LoadRole } from '../options.ts';
import { type BootFiles, isWrapped } from './boot-files.ts';
import { UNPACK_ADDRESS } from './layout.ts';
import type { UbootPrompt } from './prompt.ts';
import type { BoardVariables } from './variables.ts';

const BOOTI = /\bbooti +\$kernel_addr\b/;
/** Where a zImage's header says that it ends. */
const ZIMAGE_BOUNDS = { start: 0x28, end: 0x2c };

/** Whether a device tree follows the zImage, which may be inside a uImage. */
function hasAppendedTree({ image, path }: BootFile): boolean {
  if (image?.architecture !== 'arm' || image.ownRamdisk) return false;
  const offset = image.format === 'uImage' ? UIMAGE_HEADER_BYTES : 0;
  const word = (at: number): Buffer => readBytes(path, offset + at, 4);
  const size = word(ZIMAGE_BOUNDS.end).readUInt32LE() - word(ZIMAGE_BOUNDS.start).readUInt32LE();
  return size > 0 && word(size).readUInt32BE() === FDT_MAGIC;
}

/**
 * A kernel with an appended tree ignores U-Boot's, and with it the arguments and the initrd. It
 * takes those only as ATAGs, which U-Boot makes when it is given no tree, if it can.
 */
export function objectionToTree(
  { kernel, bootargs, initrds }: BootFiles,
  line: string,
): Failure | undefined {
  const passesTree = line.includes('Booting using the fdt') && (bootargs || initrds.length > 0);
  const needsTree = line.includes('ATAGS support not compiled in');
  if (!(passesTree || needsTree) || !hasAppendedTree(kernel)) return undefined;
  const why = needsTree ? 'this U-Boot has no ATAGs' : 'U-Boot passes another';
  return usageError(
    `${kernel.where}: a kernel with an appended device tree would get no arguments and no initrd, since ${why}; load the .dtb by itself, without --append-dtb`,
  );
}

function ramdiskArgument(files: BootFiles): string {
  const { kernel, initrds } = files;
  const [initrd] = initrds;
  // The image's own address selects its own ramdisk, where `-` would drop it.
  if (!initrd) return kernel.image?.ownRamdisk ? '$kernel_addr' : '$ramdisk_addr';
  if (isWrapped(initrd) || joinsInitrds(files)) return '$ramdisk_addr';
  if (initrd.image) return `$ramdisk_addr:${initrd.image.size.toString(16)}`;
  // Of an initrd that we cannot see, one beside a wrapped kernel is taken for wrapped too.
  return isWrapped(kernel) ? '$ramdisk_addr' : '$ramdisk_addr:${filesize}';
}

/** The command that suits the kernel's header. */
export function startTemplate(files: BootFiles): string {
  const { kernel, tree, initrds } = files;
  const { format, architecture, ownRamdisk, payload } = kernel.image ?? {};
  const start = (command: string, otherTree: string): string =>
    `${command} $kernel_addr ${ramdiskArgument(files)} ${tree ? '$fdt_addr' : otherTree}`;
  if (format === 'zImage')
    return start('bootz', hasAppendedTree(kernel) ? '' : '${fdtcontroladdr}');
  if (format === 'Image') return start('booti', '${fdtcontroladdr}');
  if (!isWrapped(kernel)) return 'bootm $kernel_addr $ramdisk_addr $fdt_addr';

  const isBundle = format === 'FIT' || ownRamdisk !== undefined;
  if (isBundle && !tree && initrds.length === 0) return 'bootm $kernel_addr';
  // Other machines may boot without a device tree, and old kernels for them need that.
  const isModern =
    architecture === 'arm64' || architecture === 'riscv64' || payload?.system === 'linux';
  const needsTree = !isBundle && isModern;
  return start('bootm', needsTree ? '${fdtcontroladdr}' : '');
}

/** Joined initrds are raw, so their address gets `joinedSize` unless the command adds a size. */
export function fillTemplate(template: string, files: BootFiles, joinedSize?: number): string {
  const { addresses, tree, initrds } = files;
  const values = {
    kernel: addresses.kernel,
    ramdisk: initrds.length > 0 ? addresses.ramdisk : '-',
    fdt: tree ? addresses.fdt : '',
  };
  const sized =
    joinedSize === undefined
      ? template
      : template.replace(
          /(\$ramdisk_addr(_r)?\b|\$\{ramdisk_addr_r\})(?!:)/g,
          (address) => `${address}:${joinedSize.toString(16)}`,
        );
  return sized.replace(/\$(kernel|ramdisk|fdt)_addr\b/g, (_, role: LoadRole) => values[role]);
}

/**
 * Before 2020.07, booti cannot unpack an Image.gz, and a board that sets no place for that may be so
 * old. Returns the start command, pointing at the unpacked kernel if the board has unzip.
 */
export async function unzipForOldBooti(
  board: UbootPrompt,
  { kernel, addresses }: BootFiles,
  start: string,
  variables: { readonly found: BoardVariables; readonly set: BoardVariables },
): Promise<string> {
  const address = variables.set.get(UNPACK_ADDRESS);
  const mayBeOld = variables.found.get(UNPACK_ADDRESS) === null;
  if (!address || !mayBeOld || kernel.image?.compression !== 'gzip' || !BOOTI.test(start)) {
    return start;
  }
  const answer = await board.run(`unzip ${addresses.kernel} ${address}`);
  return answer.includes('Uncompressed size') ? start.replace(BOOTI, `booti ${address}`) : start;
}
