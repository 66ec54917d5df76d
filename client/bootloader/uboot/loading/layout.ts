// Chooses the board's settings that let all the files fit in its memory.
import type { Image } from '../../../build/kernel/image.ts';
import { paddingAfter } from '../../../build/kernel/join-initrds.ts';
import { usageError } from '../../../runtime/exit-status.ts';
import type { Io } from '../../../runtime/io.ts';
import type { BootFile } from '../../loader.ts';
import type { LoadRole } from '../options.ts';
import { type BootFiles, hex } from './boot-files.ts';
import { alignUp, arrange, overlap, type Region, type Span } from './memory.ts';
import { treeRoom } from './tree.ts';
import { numberIn, variableIn, type BoardVariables } from './variables.ts';

/** booti unpacks a compressed kernel at this address, and then moves it back to its own. */
export const UNPACK_ADDRESS = 'kernel_comp_addr_r';
const PACKED_SIZE = 'kernel_comp_size';
/** booti unpacks no more than this many times PACKED_SIZE. */
const MAX_PACKING_RATIO = 10;

/** With one of these all ones, U-Boot leaves that file in place, and so in a zImage's way. */
const RELOCATION_LIMITS = ['initrd_high', 'fdt_high'];
/** A zImage unpacks at its own address, rounded down to this. */
const ZIMAGE_BANK_BYTES = 128 << 20;

interface Load {
  readonly role: LoadRole;
  readonly file: BootFile;
  readonly address: string;
  readonly size: number;
}

function loadsOf({
  kernel,
  tree,
  treeOverlays,
  initrds,
  ownRamdisk,
  addresses,
}: BootFiles): Load[] {
  const sizes = [ownRamdisk?.size ?? 0, ...initrds.map(({ image }) => image?.size ?? 0)];
  const loads = [
    ['kernel', kernel, kernel.image?.size ?? 0],
    ['fdt', tree, tree ? treeRoom(tree, treeOverlays) : 0],
    ['ramdisk', initrds[0], sizes.reduce((sum, size) => sum + paddingAfter(sum) + size)],
  ] as const;
  return loads.flatMap(([role, file, size]) =>
    file ? { role, file, size, address: addresses[role] } : [],
  );
}

/** The variables that the functions below look at. */
export function layoutVariables(files: BootFiles): string[] {
  const names = loadsOf(files).flatMap(({ address }) => variableIn(address) ?? []);
  const { format, compression } = files.kernel.image ?? {};
  if (format === 'zImage') return [...names, ...RELOCATION_LIMITS];
  return compression ? [...names, UNPACK_ADDRESS, PACKED_SIZE] : names;
}

/** Without an address tftpboot uses its own, which suits only a `start` that names none either. */
export function requireAddresses(files: BootFiles, start: string, variables: BoardVariables): void {
  for (const { role, file, address } of loadsOf(files)) {
    const name = variableIn(address);
    if (!name || variables.get(name) !== null) continue;
    if (role === 'kernel' && !start.includes('$kernel_addr') && !start.includes(name)) continue;
    throw usageError(
      `${file.where}: the board has no ${name} for ${file.name}; give --uboot-addr ${role}=ADDRESS`,
    );
  }
}

/** A boot command that names a file's place by its number would not find the file after a move. */
export function refuseOldAddresses(
  files: BootFiles,
  start: string,
  found: BoardVariables,
  set: BoardVariables,
): void {
  const numbers = start.split(/[\s:;]+/).map((word) => numberIn(word, new Map()));
  for (const { role, file, address } of loadsOf(files)) {
    const old = numberIn(address, found);
    if (old === undefined || !set.has(variableIn(address) ?? '') || !numbers.includes(old))
      continue;
    throw usageError(
      `${file.where}: ${file.name} does not fit at ${hex(old)}; write $${role}_addr in the boot command`,
    );
  }
}

/** What the kernel overwrites once it is started, beyond its own file. */
function roomOf(image: Image, start: number, variables: BoardVariables): Span[] {
  const { format, size, memorySize = 0, loadAddress } = image;
  if (format === 'zImage') {
    const staysPut = RELOCATION_LIMITS.some((name) =>
      /^(0x)?f{8,}$/i.test(variables.get(name) ?? ''),
    );
    return staysPut ? [{ start: start - (start % ZIMAGE_BANK_BYTES), size: memorySize }] : [];
  }
  if (memorySize) return [{ start, size: alignUp(start) - start + memorySize }];
  return loadAddress ? [{ start: loadAddress, size, unpacksItself: true }] : [];
}

/** The values to give the board's variables. */
export function chooseLayout(
  io: Io,
  files: BootFiles,
  variables: BoardVariables,
): Map<string, string> {
  const { image } = files.kernel;
  const regions = loadsOf(files).flatMap(({ role, file, address, size }): Region | [] => {
    const start = numberIn(address, variables);
    const isMovable = role !== 'kernel' && address === `\${${role}_addr_r}`;
    const variable = isMovable ? variableIn(address) : undefined;
    const unpacksItself = file.image?.format === 'zImage';
    return start === undefined
      ? []
      : { role, name: file.name, start, size, variable, unpacksItself };
  });
  const kernel = regions.find(({ role }) => role === 'kernel');
  const room = kernel && image ? roomOf(image, kernel.start, variables) : [];
  const settings = new Map<string, string>();

  if (kernel && image?.compression) {
    const size = image.memorySize ?? image.size * MAX_PACKING_RATIO;
    const usual = numberIn(`$${UNPACK_ADDRESS}`, variables);
    const isFree = usual && !regions.some((region) => overlap(region, { start: usual, size }));
    const start = isFree ? usual : alignUp(kernel.start + kernel.size);
    room.push({ start, size });
    if (!isFree) settings.set(UNPACK_ADDRESS, hex(start));
    const needed = Math.max(image.size, Math.ceil(size / MAX_PACKING_RATIO));
    if ((numberIn(`$${PACKED_SIZE}`, variables) ?? 0) < needed)
      settings.set(PACKED_SIZE, hex(needed));
  }
  for (const [index, { name, start, variable }] of arrange(regions, room).entries()) {
    if (!variable || start === regions[index]?.start) continue;
    io.warn(`${name} would overlap another file at ${variable}; loading it at ${hex(start)}`);
    settings.set(variable, hex(start));
  }
  return settings;
}
