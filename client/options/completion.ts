// Bash completion. It offers no target names: learning them would run a folder's configuration.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { packageRoot } from '../../process/installation.ts';
import { dashed } from './help.ts';
import { OPTIONS, type OptionSpec } from './table.ts';

function spellings(wanted: (spec: OptionSpec) => boolean): string[] {
  return Object.entries<OptionSpec>(OPTIONS)
    .filter(([, spec]) => wanted(spec))
    .flatMap(([name, { aliases = [], negatable }]) =>
      [name, ...aliases, ...(negatable ? [`no-${name}`] : [])].map(dashed),
    );
}

/** Fills in completion.bash. Only the packaging calls this, so the sources are at hand. */
export function novabootCompletion(): string {
  const takesText = ({ value, bare }: OptionSpec): boolean =>
    !!value && bare === undefined && !/FILE|DIR|PATH|DEVICE|COMMAND|LOCAL/.test(value);
  return readFileSync(join(packageRoot, 'client/options/completion.bash'), 'utf8')
    .replace('@TEXT_OPTIONS@', spellings(takesText).join('|'))
    .replace('@OPTIONS@', spellings(() => true).join(' '));
}
