import type { BootPlan } from '../../script/plan.ts';

/** The prefix for one script. `quote` prepares what is put in for `$NAME` and `$BUILDDIR`. */
export function prefixOf(
  plan: BootPlan,
  prefix: string,
  quote: (text: string) => string = (text) => text,
): string {
  return prefix.replace(/\$NAME|\$BUILDDIR/g, (variable) =>
    quote(variable === '$NAME' ? plan.name : plan.buildDir),
  );
}

/** Joins with exactly one slash. */
export function underPrefix(prefix: string, file: string): string {
  return prefix === '' ? file : `${prefix.replace(/\/$/, '')}/${file.replace(/^\/+/, '')}`;
}

/** NUL's modules name each other as `rom://FILE`, by the path that the bootloader loaded. */
export function prefixRomFiles(prefix: string, args: string): string {
  return args.replaceAll('rom://', () => `rom://${underPrefix(prefix, '')}`);
}
