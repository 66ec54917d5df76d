import { posix } from 'node:path';

/**
 * Gives a file a name inside one tree, such as a disc or an upload. `sources` maps the names that
 * are taken to their files here, and gains this one.
 */
export function placeInTree(sources: Map<string, string>, file: string, source: string): string {
  const wanted = posix.join('/', file).slice(1);
  // Scripts with different build folders may each have a bzImage.
  let name = wanted;
  for (let count = 2; (sources.get(name) ?? source) !== source; count++) {
    name = `${count}/${wanted}`;
  }
  sources.set(name, source);
  return name;
}
