import { join } from 'node:path';
import { version } from '../../package.json';
import { packageRoot } from '../../process/installation.ts';
import type { Scope } from '../runtime/scope.ts';
import type { Settings } from './settings.ts';

/** Answers -h, --help, --man, --version and --dump-config. Returns whether the run is over. */
export async function printInformation(
  scope: Scope,
  { options, config }: Settings,
): Promise<boolean> {
  if (options.help || options.h) {
    const { longHelp, shortHelp } = await import('./help.ts');
    scope.io.stdout.write(options.help ? longHelp() : shortHelp());
  } else if (options.man) {
    // npm 12 and later install no manual pages, so man gets the path.
    const { runTool } = await import('../runtime/tools.ts');
    await runTool(scope, ['man', join(packageRoot, 'dist/novaboot.1')], { stdio: scope.io.stdio });
  } else if (options.version) {
    scope.io.stdout.write(`novaboot ${version}\n`);
  } else if (options['dump-config']) {
    const { formatConfiguration } = await import('./config/dump.ts');
    scope.io.stdout.write(await formatConfiguration(scope, config));
  } else {
    return false;
  }
  return true;
}
