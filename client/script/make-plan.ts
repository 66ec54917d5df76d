// Combines a parsed script with what the user asked for besides.
import { basename, dirname, relative, resolve } from 'node:path';
import { usageError } from '../runtime/exit-status.ts';
import { namesThisMachine, type ScriptRequest } from '../options/requests/script.ts';
import { rootOf, sharesOf } from './lent.ts';
import { flashOf, overlayModule, parseModule, type Script } from './parse.ts';
import type { BootPlan, Flash, GenerationStep, Module, SystemPart } from './plan.ts';

function loadedModules({ loads }: Script, request: ScriptRequest): Module[] {
  const kernel = request.kernel && parseModule(request.kernel.text, request.kernel.where);
  const written = loads[0];
  const first = kernel ?? written;
  if (!first) return [];
  const args = [kernel?.args, written?.args, ...request.moreArgs].filter(Boolean);
  return loads.toSpliced(0, 1, { ...first, args: args.join(' ').trim() });
}

function hypervisors({ variables, places }: Script, { hypervisor }: ScriptRequest): Module[] {
  const { KERNEL, HYPERVISOR_PARAMS } = variables;
  if (KERNEL !== undefined) return KERNEL ? [parseModule(KERNEL, places.KERNEL ?? '')] : [];
  if (!hypervisor) return [];
  const line = `${hypervisor.file} ${HYPERVISOR_PARAMS ?? hypervisor.args}`;
  return [parseModule(line, 'the configured hypervisor')];
}

function allModules(script: Script, request: ScriptRequest): Module[] {
  const modules = request.chainloaders
    .map(({ text, where }) => parseModule(text, where))
    .concat(hypervisors(script, request), loadedModules(script, request));
  const overlays = script.overlays.concat(
    request.overlays.map(({ folder, destination }) =>
      overlayModule(resolve(folder), destination, '--overlay'),
    ),
  );
  const [overlay] = overlays;
  if (overlay && modules.length === 0) {
    throw usageError(`${overlay.where}: an overlay needs a kernel; add a load line`);
  }
  return modules.concat(overlays);
}

function stripRom(text: string): string {
  return text.replace(/\brom:\/\//g, '');
}

function stepWithoutRom(step: GenerationStep): GenerationStep {
  if (step.kind !== 'heredoc') return step;
  return { ...step, content: Buffer.from(stripRom(step.content.toString('latin1')), 'latin1') };
}

function withoutRom(plan: BootPlan): BootPlan {
  const modules = plan.modules.map((module) => ({ ...module, args: stripRom(module.args) }));
  return { ...plan, modules, generation: plan.generation.map(stepWithoutRom) };
}

/** An option's path counts from the current folder, and a line's from the build folder. */
function systemPart(
  option: string,
  given: string | undefined,
  line: Module | undefined,
  buildDir: string,
): SystemPart | undefined {
  if (given !== undefined) return given ? { path: resolve(given), where: option } : undefined;
  return line && { path: resolve(buildDir, line.file), where: line.where };
}

function flashesOf(script: Script, request: ScriptRequest, buildDir: string): Flash[] {
  const given = request.flashes.map(({ path, name }) => {
    const inside = relative(buildDir, resolve(path));
    const file = inside.startsWith('../') ? resolve(path) : inside;
    return flashOf({ file, args: name, where: '--flash' });
  });
  return [...script.flashes, ...given];
}

export function makePlan(scriptPath: string, script: Script, request: ScriptRequest): BootPlan {
  const { copies, chainload, generation, uboot, exitOn, variables } = script;
  const buildDir = resolve(request.buildRoot, variables.BUILDDIR ?? '.');
  const plan: BootPlan = {
    name: request.name ?? basename(resolve(scriptPath)),
    scriptPath,
    sourceDir: resolve(dirname(scriptPath)),
    buildDir,
    modules: allModules(script, request),
    flashes: flashesOf(script, request, buildDir),
    root: rootOf(
      systemPart('--root', request.root, script.root, buildDir),
      namesThisMachine(request.root),
    ),
    shares: sharesOf(request.shares),
    kernelModules: systemPart('--modules', request.kernelModules, script.kernelModules, buildDir),
    scriptModules: systemPart('', undefined, script.kernelModules, buildDir),
    ...{ copies, chainload, generation, uboot, exitOn, variables },
  };
  return request.stripsRom ? withoutRom(plan) : plan;
}
