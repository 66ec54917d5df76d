// The command that starts the kernel.
import { joinsInitrds } from '../../plan-files.ts';
import type { LoadRole } from '../options.ts';
import { type BootFiles, isWrapped } from './boot-files.ts';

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
  const { format, architecture, ownRamdisk } = kernel.image ?? {};
  const start = (command: string, otherTree: string): string =>
    `${command} $kernel_addr ${ramdiskArgument(files)} ${tree ? '$fdt_addr' : otherTree}`;
  if (format === 'zImage') return start('bootz', '${fdtcontroladdr}');
  if (format === 'Image') return start('booti', '${fdtcontroladdr}');
  if (!isWrapped(kernel)) return 'bootm $kernel_addr $ramdisk_addr $fdt_addr';

  const isBundle = format === 'FIT' || ownRamdisk !== undefined;
  if (isBundle && !tree && initrds.length === 0) return 'bootm $kernel_addr';
  // Other machines may boot without a device tree, and old kernels for them need that.
  const needsTree = !isBundle && (architecture === 'arm64' || architecture === 'riscv64');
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
