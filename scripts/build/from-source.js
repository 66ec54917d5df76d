// Files in dist/ whose text our own source computes.
import { build } from 'esbuild';
import { readFileSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { compileFunction } from 'node:vm';
import { bundling, root } from './bundling.js';

async function load(entryPoint) {
  const { outputFiles } = await build({
    ...bundling,
    entryPoints: [entryPoint],
    packages: 'external',
    write: false,
  });
  const module = {};
  const run = compileFunction(outputFiles[0].text, ['module', 'require', '__dirname']);
  run(module, createRequire(import.meta.url), join(root, 'dist'));
  return module.exports;
}

/** Writes the pages that npm and the Debian package install for `man`. */
export async function writeManual() {
  const { manuals } = await load('packaging/manuals.ts');
  const pages = manuals(readFileSync(join(root, 'docs/settings.md'), 'utf8'));
  for (const [name, roff] of Object.entries(pages)) writeFileSync(join(root, 'dist', name), roff);
}

/** Writes the library's types: api.ts, with the options of the table in place of its import. */
export async function writeTypes() {
  const { optionDeclarations } = await load('client/library/option-types.ts');
  const api = readFileSync(join(root, 'client/library/api.ts'), 'utf8');
  const types = api.replace(/^import .*\n/m, () => `\n${optionDeclarations()}`);
  writeFileSync(join(root, 'dist/library.d.cts'), types);
}
