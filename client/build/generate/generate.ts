// Makes the files that a script describes.
import { statSync } from 'node:fs';
import { isAbsolute, join, resolve } from 'node:path';
import type { Content } from '../../../files/replace-file.ts';
import { causeOf } from '../../../text/failure.ts';
import { excerpt } from '../../../text/printable.ts';
import { shellQuote } from '../../../text/shell-quote.ts';
import { usageError } from '../../runtime/exit-status.ts';
import type { Io } from '../../runtime/io.ts';
import type { Scope } from '../../runtime/scope.ts';
import { makeScratchFolder } from '../../runtime/scratch.ts';
import { requireTool, runTool } from '../../runtime/tools.ts';
import type { BootRoute, BuildTool, GenerateRequest } from '../../options/requests/generate.ts';
import { namedFiles } from '../../script/files.ts';
import type { BootPlan, GenerationStep } from '../../script/plan.ts';
import { hasPrivateSource } from '../outputs.ts';
import { applyTreeOverlays } from './device-tree.ts';
import { packOverlay, surveyOverlay } from './overlay.ts';
import { writeGenerated } from './write.ts';

/** The WvTest runner reads these lines, so they carry no prefix. */
function announceTest({ stderr }: Io, { variables, scriptPath }: BootPlan): void {
  const description = variables.WVDESC ?? (scriptPath.endsWith('.wv') ? 'all' : undefined);
  if (description !== undefined) stderr.write(`Testing "${description}" in ${scriptPath}:\n`);
  if (variables.WVTEST_TIMEOUT) stderr.write(`wvtest: timeout ${variables.WVTEST_TIMEOUT}\n`);
}

function checkBuildFolder({ buildDir }: BootPlan): void {
  let cause = 'it is not a folder';
  try {
    if (statSync(buildDir).isDirectory()) return;
  } catch (error) {
    cause = causeOf(error);
  }
  throw usageError(`cannot use the build folder ${buildDir}: ${cause}`);
}

async function runStep(scope: Scope, step: GenerationStep, plan: BootPlan): Promise<void> {
  const write = (file: string, content: Content): Promise<void> => {
    const isPrivate = hasPrivateSource(resolve(plan.buildDir, file), [plan.scriptPath]);
    return writeGenerated(plan, { file, where: step.where, isPrivate }, content);
  };
  if (step.kind === 'heredoc') {
    await write(step.file, step.content);
    return scope.io.say(`Created ${step.file}`);
  }
  const [stdin, ourStdout, stderr] = scope.io.stdio;
  const run = async (stdout: number | 'ignore'): Promise<void> => {
    await runTool(scope, ['/bin/sh', '-c', step.command], {
      cwd: plan.buildDir,
      env: { ...scope.env, SRCDIR: plan.sourceDir },
      stdio: [stdin, stdout, stderr],
      label: `${step.where}: '${excerpt(step.command)}'`,
    });
  };
  if (step.kind === 'run') {
    scope.io.say(`Running: ${step.command}`);
    return run(ourStdout);
  }
  return write(step.file, (descriptor) => {
    scope.io.say(`Running: ( ${step.command} ) > ${step.file}`);
    return run(descriptor);
  });
}

function filesToBuild(plan: BootPlan): string[] {
  const named = namedFiles(plan).filter(({ overlay }) => !overlay);
  const files = new Set(named.map(({ file }) => file));
  for (const step of plan.generation) if (step.kind !== 'run') files.delete(step.file);
  return [...files].map((file) => (file.startsWith('-') ? `./${file}` : file));
}

/** Has make or scons build the files that the script does not make itself. */
async function runBuildTool(
  scope: Scope,
  plan: BootPlan,
  { program, command, takesFiles }: BuildTool,
): Promise<void> {
  const files = takesFiles ? filesToBuild(plan) : [];
  if (takesFiles && files.length === 0) return;
  if (command.split(' ', 1)[0] === program) requireTool(program);
  scope.io.say(`Running: ${command} ${shellQuote(files)}`.trimEnd());
  await runTool(
    scope,
    ['/bin/sh', '-c', takesFiles ? `${command} "$@"` : command, 'sh', ...files],
    {
      cwd: plan.buildDir,
      env: { ...scope.env, SRCDIR: plan.sourceDir },
      stdio: scope.io.stdio,
      label: `'${command}'`,
    },
  );
}

/** A bare kernel may lie in /boot, so its overlays are packed elsewhere if the target allows that. */
function withOverlaysAside(scope: Scope, plan: BootPlan, route: BootRoute): BootPlan {
  const readsAnywhere = route.isDirect || (route.target === 'lab' && route.canHaveRoot);
  if (!plan.isBareKernel || !readsAnywhere) return plan;
  const modules = plan.modules.map((module) =>
    module.overlay ? { ...module, file: join(makeScratchFolder(scope), module.file) } : module,
  );
  return { ...plan, modules };
}

async function packOverlays(scope: Scope, plan: BootPlan): Promise<void> {
  for (const { file, where, overlay } of plan.modules) {
    if (!overlay) continue;
    const isPrivate =
      surveyOverlay(overlay, plan.buildDir, where).hasClosedFile ||
      hasPrivateSource(resolve(plan.buildDir, file), [resolve(plan.buildDir, overlay.folder)]);
    await writeGenerated(plan, { file, where, isPrivate }, (descriptor) =>
      packOverlay(overlay, plan.buildDir, where, descriptor),
    );
    if (!isAbsolute(file)) scope.io.say(`Created ${file}`);
  }
}

/** Returns the plans as they boot: with device trees that have their overlays applied. */
export async function generateFiles(
  scope: Scope,
  plans: readonly BootPlan[],
  { runsCommands, tools }: GenerateRequest,
  route: BootRoute,
): Promise<BootPlan[]> {
  const generated: BootPlan[] = [];
  for (const plan of plans) {
    announceTest(scope.io, plan);
    checkBuildFolder(plan);
    for (const step of plan.generation) {
      if (step.kind === 'heredoc' || runsCommands) await runStep(scope, step, plan);
    }
    for (const tool of tools) await runBuildTool(scope, plan, tool);
    // These come last, since any of the above may make what goes into them.
    const placed = withOverlaysAside(scope, plan, route);
    await packOverlays(scope, placed);
    generated.push(await applyTreeOverlays(scope, placed));
  }
  return generated;
}
