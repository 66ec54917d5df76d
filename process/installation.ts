import { join } from 'node:path';

/** The installed package. This file and every bundle lie one folder below it. */
export const packageRoot: string = join(import.meta.dirname, '..');

/** The words that start one of our own programs, whatever is on the PATH. */
export function ownProgram(name: string): [node: string, script: string] {
  return [process.execPath, join(packageRoot, 'dist', `${name}.cjs`)];
}
