// A kernel for a stand-in PC, which only looks at the file.
import { readFileSync } from 'node:fs';
import { addKernels } from './pc.ts';
import { scratchFolder } from './program.ts';

/** `mark` is appended, to tell two apart. */
export function multibootKernel(mark = '') {
  const folder = scratchFolder();
  addKernels(folder);
  return Buffer.concat([readFileSync(`${folder}/mb`), Buffer.from(mark)]);
}
