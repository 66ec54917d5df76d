import { build } from 'esbuild';
import { createHash } from 'node:crypto';
import { chmodSync, mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { bundling, root } from './bundling.js';
import { separateLibraries } from './libraries.js';

const ourCode = { ...bundling, plugins: [separateLibraries] };

/** Makes dist/NAME.cjs. */
export async function bundleProgram(name, source, constants = {}) {
  const outfile = join(root, 'dist', `${name}.cjs`);
  const define = { ...bundling.define, ...constants };
  await build({ ...ourCode, entryPoints: [source], outfile, define });
  chmodSync(outfile, 0o755);
}

/** Makes a bundle in dist/code/ that V8 can cache, and dist/NAME.cjs to launch it. */
export async function bundleCachedProgram(name, source) {
  const { outputFiles } = await build({ ...ourCode, entryPoints: [source], write: false });
  const code = `(function (require, __dirname) {${outputFiles[0].text.replace(/^#!.*\n/, '')}})`;
  const bundle = `${name}-${createHash('sha256').update(code).digest('hex').slice(0, 12)}.js`;
  mkdirSync(join(root, 'dist/code'), { recursive: true });
  writeFileSync(join(root, 'dist/code', bundle), code);
  await bundleProgram(name, 'process/launch.ts', { BUNDLE_NAME: JSON.stringify(bundle) });
}
