import { realpathSync } from 'node:fs';
import { resolve } from 'node:path';
import { type Content, replaceFile } from '../../../files/replace-file.ts';
import { causeOf, Failure } from '../../../text/failure.ts';
import { ExitStatus, usageError } from '../../runtime/exit-status.ts';
import type { BootPlan } from '../../script/plan.ts';

function isTheScript(path: string, { scriptPath }: BootPlan): boolean {
  try {
    return realpathSync(path) === realpathSync(scriptPath);
  } catch {
    return false;
  }
}

/** Writes a file in the build folder. After a failure, the earlier file is still there. */
export async function writeGenerated(
  plan: BootPlan,
  { file, where }: { readonly file: string; readonly where: string },
  content: Content,
): Promise<void> {
  const path = resolve(plan.buildDir, file);
  if (isTheScript(path, plan)) {
    throw usageError(`${where}: this would overwrite the script itself; choose another name`);
  }
  await replaceFile(path, content).catch((error: unknown) => {
    if (error instanceof Failure) throw error;
    const message = `${where}: cannot write ${file} in ${plan.buildDir}: ${causeOf(error)}`;
    throw new Failure(message, ExitStatus.localFault);
  });
}
