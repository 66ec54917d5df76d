// Each library is a file of its own under dist/vendor/, so a program parses only those that it uses.
import { build } from 'esbuild';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { bundling, root } from './bundling.js';

/** Every run imports it, and it is smaller than the cost of a file of its own. */
const INLINED = 'fastest-levenshtein';

const libraries = new Set();
const vendorFile = (library) => `vendor/${library.replace(/\W+/g, '-')}.cjs`;

/** An esbuild plugin that leaves libraries out of a program, and notes them for bundleLibraries. */
export const separateLibraries = {
  name: 'separate-libraries',
  setup(builder) {
    builder.onResolve({ filter: /^[^./]/ }, ({ path, kind }) => {
      if (kind === 'entry-point' || path.startsWith('node:') || path === INLINED) return undefined;
      libraries.add(path);
      return { path: `./${vendorFile(path)}`, external: true };
    });
  },
};

/** Returns the folders of the packages that went into the file. */
async function bundleLibrary(library) {
  const { metafile } = await build({
    ...bundling,
    stdin: { contents: `module.exports = require(${JSON.stringify(library)})`, resolveDir: root },
    outfile: join('dist', vendorFile(library)),
    define: { 'import.meta.url': '__filename' },
    external: ['*.node', 'cpu-features', 'node-fetch'],
    metafile: true,
  });
  return Object.keys(metafile.inputs).flatMap(
    (file) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(file)?.[0] ?? [],
  );
}

function licenceOf(folder) {
  const read = (name) => readFileSync(join(root, folder, name), 'utf8');
  const { name, version, license } = JSON.parse(read('package.json'));
  const file = readdirSync(join(root, folder)).find((entry) => /^licen[sc]e/i.test(entry));
  return `== ${name} ${version}\n\n${file ? read(file) : license}\n`;
}

/** Also writes their notices, with that of node-pty, which the Debian package carries. */
export async function bundleLibraries() {
  const bundled = await Promise.all([...libraries].sort().map(bundleLibrary));
  const notices = [
    ...new Set([...bundled.flat(), `node_modules/${INLINED}`, 'node_modules/node-pty']),
  ].map(licenceOf);
  writeFileSync(join(root, 'dist/THIRD-PARTY-LICENCES'), notices.join('\n'));
}
