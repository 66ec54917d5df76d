// The plan for files that are named in any order, and whose content tells what each is for.
import { renameSync } from 'node:fs';
import { usageError } from '../runtime/exit-status.ts';
import type { ScriptRequest } from '../options/requests/script.ts';
import type { BootPlan, Module } from '../script/plan.ts';
import { readFit } from './kernel/fit.ts';
import { inspectImage } from './kernel/image.ts';
import { isBinary } from './kernel/program.ts';
import { readBytes } from './kernel/read-bytes.ts';
import { isInitrd } from './kernel/roles.ts';
import { bareKernelPlan } from './system/bare-kernel.ts';

const UIMAGE_TYPE_OFFSET = 30;
const UIMAGE_RAMDISK = 3;
const CPIO_MAGIC = '0707';

/** What has no header of its own is an initrd, or alone a raw binary. */
type Role = 'image' | 'tree' | 'ramdisk' | 'other';

function roleOf(file: string): Role {
  const image = inspectImage(file);
  if (!image || image.size === 0) throw usageError(`${file} is empty`);
  const { format, size, fullSize = 0 } = image;
  if (size < fullSize)
    throw usageError(`${file} is cut short: it has ${size} of ${fullSize} bytes`);
  // Applying it would run a tool on the server that was not made for a stranger's files.
  if (file.endsWith('.dtbo')) throw usageError(`${file} is an overlay; apply it to its tree first`);
  if (format === 'FIT' && !readFit(file).kernel && !/\.(itb|fit)$/.test(file)) return 'tree';
  if (file.endsWith('.dtb')) throw usageError(`${file} is no device tree`);
  if (format === 'uImage' && readBytes(file, UIMAGE_TYPE_OFFSET, 1)[0] === UIMAGE_RAMDISK)
    return 'ramdisk';
  if (format !== 'unknown') return 'image';
  if (readBytes(file, 0, CPIO_MAGIC.length).toString() === CPIO_MAGIC) return 'ramdisk';
  if (isBinary(file, image)) return 'other';
  throw usageError(
    `${file} is text, and no image; only novaboot on your own machine runs a script`,
  );
}

/** All later steps know a device tree by its name. */
function asTree(file: string): Module {
  const name = file.endsWith('.dtb') ? file : `${file}.dtb`;
  renameSync(file, name);
  return { file: name, args: '', where: file };
}

/** The files are in the current folder, which is ours to change. */
export function planOfImages(files: readonly string[], request: ScriptRequest): BootPlan {
  const roles = files.map(roleOf);
  const having = (...wanted: Role[]): string[] =>
    files.filter((_, index) => wanted.includes(roles[index] ?? 'other'));
  const [image, rival] = files.length === 1 ? having('image', 'other') : having('image');
  const [tree, otherTree] = having('tree');
  if (rival) throw usageError(`${image} and ${rival} are both images; name one`);
  if (otherTree) throw usageError(`${tree} and ${otherTree} are both device trees; name one`);
  const plan = image === undefined ? undefined : bareKernelPlan(image, request);
  if (!plan) throw usageError(`no kernel or program is among ${files.join(', ')}`);

  const initrds = having('ramdisk', 'other').filter((file) => file !== image);
  const others = [
    ...initrds.map((file) => ({ file, args: '', where: file })),
    ...having('tree').map(asTree),
  ];
  const [other] = others;
  if (other && inspectImage(image ?? '')?.format === 'ELF') {
    const what = isInitrd(other) ? 'an initrd' : 'a device tree';
    throw usageError(`${image} is an ELF program, and cannot take ${other.where} as ${what}`);
  }
  const literalWords = request.moreArgs.flatMap((args) => args.split(' '));
  return { ...plan, modules: [...plan.modules, ...others], literalWords };
}
