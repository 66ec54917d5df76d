// A kernel or its build folder, named in the place of a script.
import { existsSync, statSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { usageError } from '../../runtime/exit-status.ts';
import type { ScriptRequest } from '../../options/requests/script.ts';
import { makePlan } from '../../script/make-plan.ts';
import { parseScript } from '../../script/parse.ts';
import type { BootPlan } from '../../script/plan.ts';
import { inspectImage, isLinuxImage } from '../kernel/image.ts';
import { readText } from '../kernel/read-bytes.ts';

/** By the line of .config that names the architecture. */
const BUILT_IMAGES: Readonly<Record<string, string>> = {
  X86: 'arch/x86/boot/bzImage',
  ARM: 'arch/arm/boot/zImage',
  ARM64: 'arch/arm64/boot/Image',
  RISCV: 'arch/riscv/boot/Image',
};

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

/** Undefined for anything else, which is then taken for a script. */
export function bareKernelPlan(path: string, request: ScriptRequest): BootPlan | undefined {
  const isBuild = statSync(path).isDirectory();
  if (!isBuild && !isLinuxImage(inspectImage(path))) return undefined;
  const script = parseScript([]);
  script.loads.push({ file: isBuild ? imageBuiltIn(path) : basename(path), args: '', where: path });
  if (isBuild && existsSync(join(path, 'modules.order'))) {
    script.kernelModules = { file: '.', args: '', where: path };
  }
  const buildRoot = isBuild ? path : dirname(path);
  const plan = makePlan(path, script, { ...request, buildRoot, hypervisor: undefined });
  return { ...plan, isBareKernel: true };
}
