#!/usr/bin/env node
// dist/novaboot.cjs and dist/novaboot-shell.cjs are this file. Each runs its bundle in dist/code/.
import { compileBundle, readCache } from './code-cache.ts';

/** The build fills this in. It holds a hash of the bundle, so no cache outlives its source. */
declare const BUNDLE_NAME: string;

const bundle = `${import.meta.dirname}/code/${BUNDLE_NAME}`;
const main = compileBundle(bundle, readCache(bundle)).runInThisContext() as (
  load: NodeJS.Require,
  folder: string,
) => void;
main(require, import.meta.dirname);
