// Has make or scons build the files that the script does not make itself.
import { shellQuote } from '../../../text/shell-quote.ts';
import type { Scope } from '../../runtime/scope.ts';
import { requireTool, runTool } from '../../runtime/tools.ts';
import type { BuildTool } from '../../options/requests/generate.ts';
import { namedFiles } from '../../script/files.ts';
import type { BootPlan } from '../../script/plan.ts';

function filesToBuild(plan: BootPlan): string[] {
  const named = namedFiles(plan).filter(({ overlay }) => !overlay);
  const files = new Set(named.map(({ file }) => file));
  for (const step of plan.generation) if (step.kind !== 'run') files.delete(step.file);
  return [...files].map((file) => (file.startsWith('-') ? `./${file}` : file));
}

export async function runBuildTool(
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
