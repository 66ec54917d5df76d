// Files in dist/ whose text our own source computes.
import { build } from 'esbuild';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { bundling, root } from './bundling.js';

async function load(entryPoint) {
  const { outputFiles } = await build({
    ...bundling,
    entryPoints: [entryPoint],
    format: 'esm',
    write: false,
  });
  return import(`data:text/javascript,${encodeURIComponent(outputFiles[0].text)}`);
}

/** Writes the page that npm installs for `man novaboot`. */
export async function writeManual() {
  const { novabootManual } = await load('client/options/manual.ts');
  writeFileSync(join(root, 'dist/novaboot.1'), novabootManual());
}

/** Writes the library's types: api.ts, with the options of the table in place of its import. */
export async function writeTypes() {
  const { optionDeclarations } = await load('client/library/option-types.ts');
  const api = readFileSync(join(root, 'client/library/api.ts'), 'utf8');
  const types = api.replace(/^import .*\n/m, () => `\n${optionDeclarations()}`);
  writeFileSync(join(root, 'dist/library.d.cts'), types);
}
