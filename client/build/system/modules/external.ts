// Modules that were built outside Linux's own tree, as by `make M=`.
import { existsSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { basename, join } from 'node:path';

const RELEASE_MARK = 'vermagic=';

function modulesBelow(folder: string): string[] {
  return readdirSync(folder, { withFileTypes: true }).flatMap((entry) => {
    const path = join(folder, entry.name);
    if (entry.isDirectory()) return modulesBelow(path);
    return entry.isFile() && entry.name.endsWith('.ko') ? [path] : [];
  });
}

/**
 * Undefined unless `path` is one module, or a folder with modules or of their build. Its
 * modules.order is of no use, since that names the folder in which they were built.
 */
export function externalModulesIn(path: string): string[] | undefined {
  if (!statSync(path).isDirectory()) return path.endsWith('.ko') ? [path] : undefined;
  if (existsSync(join(path, 'modules.dep'))) return undefined;
  const isTheirs = (name: string): boolean => name.endsWith('.ko') || name === 'Module.symvers';
  return readdirSync(path).some(isTheirs) ? modulesBelow(path) : undefined;
}

/** The release of the kernel that a module was built for. */
export function releaseOfModule(path: string): string {
  const module = readFileSync(path);
  const at = module.indexOf(RELEASE_MARK);
  const text = at < 0 ? '' : module.toString('latin1', at + RELEASE_MARK.length, at + 100);
  const [release] = /^\d[\w.+~-]*(?= )/.exec(text) ?? [];
  if (release) return release;
  throw new Error(`${basename(path)} is no module of Linux`);
}
