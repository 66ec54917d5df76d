import { build } from 'esbuild';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { bundling, root } from './bundling.js';

/** Writes the page that npm installs for `man novaboot`. */
export async function writeManual() {
  const { outputFiles } = await build({
    ...bundling,
    entryPoints: ['client/options/manual.ts'],
    format: 'esm',
    write: false,
  });
  const source = encodeURIComponent(outputFiles[0].text);
  const { novabootManual } = await import(`data:text/javascript,${source}`);
  writeFileSync(join(root, 'dist/novaboot.1'), novabootManual());
}
