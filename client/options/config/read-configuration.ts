import { dirname, resolve } from 'node:path';
import { usageError } from '../../runtime/exit-status.ts';
import type { Scope } from '../../runtime/scope.ts';
import { readTextFile } from '../../runtime/text-file.ts';
import { type Configuration, defaultVariables } from './variables.ts';

const MAX_CUSTOM_OPTIONS = 500;

/** Later files override earlier ones. Neither perl nor `ini` is loaded unless a file needs it. */
export async function readConfiguration(
  scope: Scope,
  paths: readonly string[],
): Promise<Configuration> {
  let variables = defaultVariables();
  let ranPerl = false;
  for (const path of paths) {
    const text = await readTextFile(scope.io, path, 'configuration file');
    if (/\.ini$/i.test(path)) {
      (await import('./ini-file.ts')).applyIniFile(path, text.toString(), variables);
    } else {
      variables = await (
        await import('./perl-file.ts')
      ).runPerlFile(scope, resolve(path), text, variables);
      ranPerl = true;
    }
    if (variables.custom_options.size > MAX_CUSTOM_OPTIONS) {
      throw usageError(`${path}: there are over ${MAX_CUSTOM_OPTIONS} custom options`);
    }
    // builddir is relative to the file that sets it. An earlier file's value is absolute already.
    variables.builddir &&= resolve(dirname(path), variables.builddir);
    scope.io.say(`Read ${path}`);
  }
  return { variables, paths, ranPerl };
}
