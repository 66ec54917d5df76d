// Makes the files that a script describes.
import { statSync } from 'node:fs';
import { causeOf } from '../../../text/failure.ts';
import { excerpt } from '../../../text/printable.ts';
import { usageError } from '../../runtime/exit-status.ts';
import type { Io } from '../../runtime/io.ts';
import type { Scope } from '../../runtime/scope.ts';
import { runTool } from '../../runtime/tools.ts';
import type { GenerateRequest } from '../../options/requests/generate.ts';
import type { BootPlan, GenerationStep } from '../../script/plan.ts';
import { runBuildTool } from './build.ts';
import { applyTreeOverlays } from './device-tree.ts';
import { packOverlay } from './overlay.ts';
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
  if (step.kind === 'heredoc') {
    await writeGenerated(plan, step, step.content);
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
  return writeGenerated(plan, step, (descriptor) => {
    scope.io.say(`Running: ( ${step.command} ) > ${step.file}`);
    return run(descriptor);
  });
}

async function packOverlays(scope: Scope, plan: BootPlan): Promise<void> {
  for (const { file, where, overlay } of plan.modules) {
    if (!overlay) continue;
    await writeGenerated(plan, { file, where }, (descriptor) =>
      packOverlay(overlay, plan.buildDir, where, descriptor),
    );
    scope.io.say(`Created ${file}`);
  }
}

/** Returns the plans as they boot: with device trees that have their overlays applied. */
export async function generateFiles(
  scope: Scope,
  plans: readonly BootPlan[],
  { runsCommands, tools }: GenerateRequest,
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
    await packOverlays(scope, plan);
    generated.push(await applyTreeOverlays(scope, plan));
  }
  return generated;
}
