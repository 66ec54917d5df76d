// Fits a program that was named in the place of a script to what will start it.
import { gunzipSync } from 'node:zlib';
import { causeOf } from '../../text/failure.ts';
import { usageError } from '../runtime/exit-status.ts';
import type { Scope } from '../runtime/scope.ts';
import type { Requests } from '../options/requests/all.ts';
import { derivedName } from '../script/derived-name.ts';
import { localPath } from '../script/files.ts';
import type { BootPlan } from '../script/plan.ts';
import { type Entry, entryOf } from './bootloaders/entry.ts';
import type { Payload } from './kernel/fit.ts';
import { uImageOf } from './kernel/image.ts';
import { programOf } from './kernel/program.ts';
import { readBytes } from './kernel/read-bytes.ts';
import { LARGEST_IMAGE_BYTES } from './kernel/version.ts';
import { NewFiles } from './system/new-files.ts';

/** U-Boot starts these only from a uImage. */
const NEVER_FROM_FIT = ['rtems', 'netbsd', 'qnx', 'ose', 'plan9', 'integrity'];

function unpacked({ where }: Entry['kernel'], { compression }: Payload, code: Buffer): Buffer {
  if (compression === 'none') return code;
  if (compression !== 'gzip')
    throw usageError(`${where} is packed by ${compression}, which only U-Boot unpacks; use gzip`);
  try {
    return gunzipSync(code, { maxOutputLength: LARGEST_IMAGE_BYTES });
  } catch (error) {
    throw usageError(`cannot unpack ${where}: ${causeOf(error)}`);
  }
}

/** The same program as a uImage. Only for U-Boot may that be packed, or be a standalone one. */
async function rewrapped(
  scope: Scope,
  { plan, kernel }: Entry,
  payload: Payload,
  { options, route }: Requests,
): Promise<BootPlan> {
  const code = readBytes(localPath(plan, kernel.file), payload.offset, payload.size);
  const image =
    options.uboot === undefined
      ? uImageOf(
          { ...payload, compression: 'none', isStandalone: false },
          unpacked(kernel, payload, code),
        )
      : uImageOf(payload, code);
  const files = new NewFiles(scope, plan, route.isDirect);
  const { file } = await files.add(derivedName([kernel.file], 'uImage'), image, kernel.where);
  return { ...plan, modules: plan.modules.with(0, { ...kernel, file }) };
}

/** `requests` have the options of the board's server. Fails if nothing there can start the program. */
export async function adaptProgram(
  scope: Scope,
  plan: BootPlan,
  requests: Requests,
): Promise<BootPlan> {
  const { options, route } = requests;
  const entry = entryOf(plan);
  const { kernel, image } = entry;
  const program = image && programOf(localPath(plan, kernel.file), image);
  const hasPrompt = (options.uboot ?? options.barebox) !== undefined;
  const isQemu = route.target === 'qemu' && !hasPrompt;
  if (program?.kind === 'raw' && !options['load-address']) {
    throw usageError(
      `${kernel.where} is a binary file, and no script, kernel or ELF file; if it is a raw program, give --load-address`,
    );
  }
  if (program?.kind === 'ELF' && !hasPrompt) {
    const { processor, bootsOnPc } = program.elf;
    if (bootsOnPc) return plan;
    if (processor.endsWith('x86'))
      throw usageError(
        `${kernel.where} is for a PC, but has no multiboot header; is it a program for Linux?`,
      );
  }
  const hasMenu = (options.extlinux ?? options.pxelinux) !== undefined;
  if (program?.kind === 'wrapped' && hasMenu && !hasPrompt) return plan;
  if (!hasPrompt && !isQemu)
    throw usageError(
      `only U-Boot, barebox and QEMU can start ${kernel.where}; add --uboot or --barebox, or write it to the board with --flash`,
    );
  if (program?.kind !== 'wrapped') return plan;
  const { payload } = program;
  const isFit = image?.format === 'FIT';
  const isPlain = !isFit && payload.compression === 'none' && !payload.isStandalone;
  const needsUImage = isFit && (payload.isStandalone || NEVER_FROM_FIT.includes(payload.system));
  const suits = options.uboot === undefined ? isPlain : !needsUImage;
  return suits ? plan : rewrapped(scope, entry, payload, requests);
}
