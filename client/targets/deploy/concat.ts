// One GRUB menu for all the scripts that were ever copied to PARENT/$NAME.
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { replaceFile } from '../../../files/replace-file.ts';
import { causeOf, Failure } from '../../../text/failure.ts';
import { isGeneratedMenu } from '../../build/bootloaders/write.ts';
import { readText } from '../../build/kernel/read-bytes.ts';
import { ExitStatus, usageError } from '../../runtime/exit-status.ts';
import { markAsOurs, refuseUsersFile } from '../../runtime/own-files.ts';
import type { Scope } from '../../runtime/scope.ts';
import { makeScratchFolder } from '../../runtime/scratch.ts';
import { runTool } from '../../runtime/tools.ts';
import type { CopyRequest } from '../../options/requests/copy.ts';
import type { BootPlan } from '../../script/plan.ts';
import { copyDestination } from './destination.ts';

async function joinFiles(parent: string, name: string): Promise<void> {
  const joined = join(parent, name);
  try {
    const parts = readdirSync(parent)
      .filter((folder) => !folder.startsWith('.'))
      .sort()
      .map((folder) => join(parent, folder, name))
      .filter(existsSync)
      .map((path) => readFileSync(path, 'latin1').replace(/[^\n]$/, '$&\n'));
    const isSibling = (title: string): boolean => existsSync(join(parent, title, name));
    refuseUsersFile(joined, '--concat', () => isGeneratedMenu(readText(joined), isSibling));
    await replaceFile(joined, Buffer.from(parts.join(''), 'latin1'));
    markAsOurs(joined);
  } catch (error) {
    if (error instanceof Failure) throw error;
    const path = (error as NodeJS.ErrnoException).path ?? joined;
    throw new Failure(`--concat: ${path}: ${causeOf(error)}`, ExitStatus.localFault);
  }
}

/** Uses rsync alone, with the user's flags, so that it works wherever the upload did. */
async function joinRemoteFiles(
  scope: Scope,
  remote: string,
  name: string,
  flags: readonly string[],
): Promise<void> {
  const cwd = makeScratchFolder(scope);
  const rsync = (...args: string[]): Promise<unknown> =>
    runTool(scope, ['rsync', '-RLI', '--chmod=ugo=rwX', ...flags, '--', ...args], {
      cwd,
      label: 'rsync for --concat',
      failureStatus: ExitStatus.labFault,
    });
  await rsync(`${remote}/./*/${name}`, '.');
  await joinFiles(cwd, name);
  await rsync(name, `${remote}/`);
}

export async function concatBootloaderFiles(
  scope: Scope,
  plans: readonly BootPlan[],
  request: CopyRequest | undefined,
): Promise<void> {
  const names = [request?.bootloaders.files.grub, request?.bootloaders.files.grub2].filter(
    (name) => name !== undefined,
  );
  const [plan] = plans;
  if (!plan || !request || names.length === 0 || !/(^|[/:])\$NAME\/*$/.test(request.destination)) {
    throw usageError(
      '--concat has nothing to join without --grub or --grub2, and --copy PATH/$NAME',
    );
  }
  const { host, path } = copyDestination(request.destination, plan);
  for (const name of names) {
    const parent = host ? `${host}:${dirname(path)}` : resolve(plan.buildDir, dirname(path));
    if (host) await joinRemoteFiles(scope, parent, name, request.rsyncFlags);
    else await joinFiles(parent, name);
    scope.io.say(`Created ${parent}/${name}`);
  }
}
