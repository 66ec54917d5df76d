// Replaces a plan's kernel by one that its bootloader can start.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { formatBytes } from '../../../text/bytes.ts';
import { usageError } from '../../runtime/exit-status.ts';
import type { Scope } from '../../runtime/scope.ts';
import { derivedName } from '../../script/derived-name.ts';
import { localPath } from '../../script/files.ts';
import type { BootPlan } from '../../script/plan.ts';
import { entryOf } from '../bootloaders/entry.ts';
import { crc32, inspectImage, UIMAGE_HEADER_BYTES } from '../kernel/image.ts';
import { isDeviceTree, refuseTreeOverlays } from '../kernel/roles.ts';
import { LARGEST_IMAGE_BYTES } from '../kernel/version.ts';
import type { NewFiles } from './new-files.ts';
import { unpack } from './unpack.ts';

/** By how the name of zboot's compression starts. */
const UNPACKERS = { gzip: 'gzip', zstd: 'zstd', xz: 'xz', lzma: 'lzma', lz4: 'lz4', lzo: 'lzop' };
/** Older builds count the unpacked size, which follows the data, as part of the payload. */
const SIZE_BYTES = 4;
const TOO_LARGE = `it is over ${formatBytes(LARGEST_IMAGE_BYTES)}, the limit for a kernel`;

interface ZbootPayload {
  /** As Linux's build names it: `gzip`, `zstd22`, `xzkern`. */
  readonly compression: string;
  readonly bytes: Buffer;
}

/** An EFI zboot image is a program that unpacks this Image. */
function payloadOfZboot(zboot: Buffer): ZbootPayload {
  const offset = zboot.readUInt32LE(8);
  const size = zboot.readUInt32LE(12);
  const compression = zboot.toString('latin1', 24, 56).replace(/\0.*/s, '');
  return { compression, bytes: zboot.subarray(offset, offset + size) };
}

/** The tree must follow the zImage directly, and so goes inside a uImage. */
function appendTree(kernel: Buffer, tree: Buffer, isUImage: boolean): Buffer {
  if (!isUImage) return Buffer.concat([kernel, tree]);
  const header = Buffer.from(kernel.subarray(0, UIMAGE_HEADER_BYTES));
  const zImage = kernel.subarray(UIMAGE_HEADER_BYTES).subarray(0, header.readUInt32BE(12));
  const content = Buffer.concat([zImage, tree]);
  header.writeUInt32BE(content.length, 12);
  header.writeUInt32BE(crc32(content), 24);
  header.writeUInt32BE(crc32(header.fill(0, 4, 8)), 4);
  return Buffer.concat([header, content]);
}

/** Only EFI firmware can run a zboot image as it is. */
export async function unpackZboot(
  scope: Scope,
  plan: BootPlan,
  files: NewFiles,
): Promise<BootPlan> {
  const { kernel, modules, image } = entryOf(plan);
  const problem = `${kernel.where}: cannot unpack ${kernel.file}`;
  if ((image?.size ?? 0) > LARGEST_IMAGE_BYTES) throw usageError(`${problem}: ${TOO_LARGE}`);
  const { compression, bytes } = payloadOfZboot(readFileSync(localPath(plan, kernel.file)));
  const [, tool] = Object.entries(UNPACKERS).find(([name]) => compression.startsWith(name)) ?? [];
  if (!tool) throw usageError(`${problem}: its compression is unknown; boot the Image instead`);
  const input = join(files.scratch, 'payload');
  const output = join(files.scratch, 'Image');
  const objection = (size: number): string | undefined =>
    size > LARGEST_IMAGE_BYTES ? TOO_LARGE : undefined;
  const unpackPayload = (payload: Buffer): Promise<void> => {
    writeFileSync(input, payload);
    return unpack(scope, tool, { problem, input, output, objection });
  };
  await unpackPayload(bytes).catch(() => unpackPayload(bytes.subarray(0, -SIZE_BYTES)));
  if (inspectImage(output)?.format !== 'Image') throw usageError(`${problem}: it holds no Image`);
  const { file } = await files.add(derivedName([kernel.file], 'Image'), output, kernel.where);
  return { ...plan, modules: [{ ...kernel, file }, ...modules] };
}

/** For a U-Boot that cannot pass a device tree, and a kernel with CONFIG_ARM_APPENDED_DTB. */
export async function withAppendedTree(plan: BootPlan, files: NewFiles): Promise<BootPlan> {
  const { kernel, modules, image } = entryOf(plan);
  refuseTreeOverlays(modules, '--append-dtb');
  const tree = modules.find(isDeviceTree);
  const isUImage = image?.format === 'uImage' && image.architecture === 'arm' && !image.ownRamdisk;
  if (!isUImage && image?.format !== 'zImage') {
    throw usageError(
      `--append-dtb needs a 32-bit ARM zImage or uImage, and ${kernel.file} is none`,
    );
  }
  if (!tree || !inspectImage(localPath(plan, tree.file))) {
    throw usageError('--append-dtb needs a load line with a .dtb that is on this machine');
  }
  const kernelBytes = readFileSync(localPath(plan, kernel.file));
  const treeBytes = readFileSync(localPath(plan, tree.file));
  const name = derivedName([kernel.file, tree.file], image.format);
  const { file } = await files.add(
    name,
    appendTree(kernelBytes, treeBytes, isUImage),
    kernel.where,
  );
  return {
    ...plan,
    modules: [{ ...kernel, file }, ...modules.filter((one) => !isDeviceTree(one))],
  };
}
