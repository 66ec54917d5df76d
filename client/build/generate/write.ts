import { resolve } from 'node:path';
import { type Content, replaceFile } from '../../../files/replace-file.ts';
import { causeOf, Failure } from '../../../text/failure.ts';
import { ExitStatus } from '../../runtime/exit-status.ts';
import { DERIVED_NAME } from '../../script/derived-name.ts';
import type { BootPlan } from '../../script/plan.ts';
import { modeFor } from '../outputs.ts';

interface Generated {
  readonly file: string;
  readonly where: string;
  readonly isPrivate: boolean;
}

/** Writes a file in the build folder. After a failure, the earlier file is still there. */
export async function writeGenerated(
  plan: BootPlan,
  { file, where, isPrivate }: Generated,
  content: Content,
): Promise<void> {
  const path = resolve(plan.buildDir, file);
  // A file that the script names keeps the mode that the user has given it.
  const mode = modeFor(isPrivate, DERIVED_NAME.test(file) ? undefined : path);
  await replaceFile(path, content, { mode }).catch((error: unknown) => {
    if (error instanceof Failure) throw error;
    const message = `${where}: cannot write ${file} in ${plan.buildDir}: ${causeOf(error)}`;
    throw new Failure(message, ExitStatus.localFault);
  });
}
