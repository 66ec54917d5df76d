// The code blocks of the manual, so that tests run what it says.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { packageRoot } from '../../process/installation.ts';

/** The one block of a page that holds `words`, for the test's board in place of the page's. */
export function recipe(words: string, board = '', page = 'testing.md') {
  const text = readFileSync(join(packageRoot, 'docs', page), 'utf8');
  const blocks = [...text.matchAll(/^```\w+\n(.*?)^```$/gms)].map(([, code]) => code);
  const found = blocks.filter((code) => code.includes(words));
  if (found.length !== 1) throw new Error(`${found.length} blocks hold ${words}`);
  return found[0].replace(/\w+@(lab|server)/g, board);
}
