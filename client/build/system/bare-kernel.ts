// A kernel, its build folder or a program, named in the place of a script.
import { existsSync, statSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { usageError } from '../../runtime/exit-status.ts';
import type { ScriptRequest } from '../../options/requests/script.ts';
import { makePlan } from '../../script/make-plan.ts';
import { parseScript, type Script } from '../../script/parse.ts';
import type { BootPlan } from '../../script/plan.ts';
import type { Elf } from '../kernel/elf.ts';
import { inspectImage } from '../kernel/image.ts';
import { flawOf, isBinary, programOf } from '../kernel/program.ts';
import { PROGRAM_NAME, readText } from '../kernel/read-bytes.ts';

/** By the line of .config that names the architecture. */
const BUILT_IMAGES: Readonly<Record<string, string>> = {
  X86: 'arch/x86/boot/bzImage',
  ARM: 'arch/arm/boot/zImage',
  ARM64: 'arch/arm64/boot/Image',
  RISCV: 'arch/riscv/boot/Image',
};

const IMAGES_BY_PROCESSOR = [
  [/x86/, BUILT_IMAGES.X86],
  [/32-bit ARM/, BUILT_IMAGES.ARM],
  [/64-bit ARM/, BUILT_IMAGES.ARM64],
  [/RISC-V/, BUILT_IMAGES.RISCV],
] as const;

/** Images of an earlier build for another architecture may still be there, so .config decides. */
function imageBuiltIn(folder: string): string {
  const config = readText(join(folder, '.config'));
  const [, name = ''] = /^CONFIG_(X86|ARM|ARM64|RISCV)=y$/m.exec(config) ?? [];
  const image =
    BUILT_IMAGES[name] ??
    Object.values(BUILT_IMAGES).find((file) => existsSync(join(folder, file)));
  if (image) return image;
  throw usageError(
    `${folder} is a folder, and no build of Linux for x86, ARM or RISC-V; name a script or a kernel`,
  );
}

function planOf(path: string, request: ScriptRequest, script: Script, folder: string): BootPlan {
  return makePlan(path, script, { ...request, buildRoot: folder, hypervisor: undefined });
}

function loading(file: string, where: string): Script {
  const script = parseScript([]);
  script.loads.push({ file, args: '', where });
  return script;
}

function buildPlan(folder: string, request: ScriptRequest): BootPlan {
  const script = loading(imageBuiltIn(folder), folder);
  if (existsSync(join(folder, 'modules.order'))) {
    script.kernelModules = { file: '.', args: '', where: folder };
  }
  return { ...planOf(folder, request, script, folder), isBareKernel: true };
}

/** Linux's ELF file is for debuggers. Undefined for a processor whose bootloaders do start it. */
function vmlinuxPlan(
  path: string,
  { processor }: Elf,
  request: ScriptRequest,
): BootPlan | undefined {
  const image = IMAGES_BY_PROCESSOR.find(([pattern]) => pattern.test(processor))?.[1];
  if (!image) return undefined;
  const folder = dirname(path);
  if (existsSync(join(folder, image))) return buildPlan(folder, request);
  throw usageError(`${path} is Linux as an ELF file; boot its build's ${image}`);
}

/** Undefined for anything else, which is then taken for a script. */
export function bareKernelPlan(path: string, request: ScriptRequest): BootPlan | undefined {
  if (statSync(path).isDirectory()) return buildPlan(path, request);
  const image = inspectImage(path);
  if (!image) return undefined;
  const isText = image.format === 'unknown' && image.size > 0 && !isBinary(path, image);
  if (isText && !PROGRAM_NAME.test(path)) return undefined;
  const program = programOf(path, image);
  const isVmlinux = program?.kind === 'ELF' && program.elf.isLinuxKernel;
  const built = isVmlinux && vmlinuxPlan(path, program.elf, request);
  if (built) return built;
  const flaw = flawOf(path, image);
  if (flaw) throw usageError(`${path} ${flaw}`);
  const plan = planOf(path, request, loading(basename(path), path), dirname(path));
  if (!program) return { ...plan, isBareKernel: true };
  const forLinux = plan.root ?? plan.kernelModules ?? plan.modules.find(({ overlay }) => overlay);
  if (forLinux) throw usageError(`${forLinux.where} needs Linux, and ${path} is another program`);
  return { ...plan, isBareProgram: true };
}
