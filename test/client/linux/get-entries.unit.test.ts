// A file system that ignores case is simulated: every name is stored in lower case.
import * as fs from 'node:fs';
import { expect, test, vi } from 'vitest';
import { entriesOf, placeEntries } from '../../../client/linux/transfer/get-entries.ts';
import { project } from '../../lab/project.ts';

const folded = vi.hoisted(
  () => (path) => path.replace(/\/folding\/.*/, (end) => end.toLowerCase()),
);

vi.mock('node:fs', async (original) => {
  const real = await original<typeof fs>();
  return {
    ...real,
    lstatSync: (path, options) => real.lstatSync(folded(path), options),
    mkdirSync: (path, options) => real.mkdirSync(folded(path), options),
  };
});

test('where case is ignored, --get keeps the first of two names, and the rest, and fails', async () => {
  const build = project({});
  const entries = entriesOf(Buffer.from('d./D\0f./D/one\0d./d\0f./d/two\0f./A\0f./a\0f./last\0'));
  const write = async (local, path) => fs.writeFileSync(folded(local), path);
  // The second time, the names are there from the start.
  for (let time = 0; time < 2; time++) {
    await expect(placeEntries(build.path('folding'), entries, () => {}, write)).rejects.toThrow(
      /^D and d are one name in .*folding, and 1 more/,
    );
    const names = fs.readdirSync(build.path('folding'), { recursive: true });
    expect(names.sort()).toEqual(['a', 'd', 'd/one', 'last']);
    expect(build.read('folding/a')).toBe('A');
  }
});
