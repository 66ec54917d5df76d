import { lstatSync, readFileSync, statSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { filesToDeploy, localPath } from '../../../client/script/files.ts';
import { takeSnapshot } from '../../../client/build/snapshot.ts';
import { project } from '../../lab/project.ts';
import { testScope } from '../../lab/scope.ts';

const planOf = (buildDir: string, ...files: string[]) => ({
  buildDir,
  modules: files.map((file) => ({ file })),
  copies: [],
  flashes: [],
});

test('keeps each file as it was, under a name that can be uploaded', async () => {
  const build = project({ 'a/k': 'a', 'b/k': 'b', up: 'up', abs: 'abs' });
  const { plans, requireUnchanged } = await takeSnapshot(testScope(), [
    planOf(build.path('a'), 'k', '../up', build.path('abs'), '/dev/null'),
    planOf(build.path('b'), './k'),
  ]);
  for (const file of ['a/k', 'b/k', 'up', 'abs']) writeFileSync(build.path(file), 'rebuilt');
  requireUnchanged();
  const names = plans.flatMap(({ modules }) => modules.map(({ file }) => file));
  expect(names).toEqual(['k', 'up', build.path('abs'), '/dev/null', '2/k']);
  const [{ folder, files }] = filesToDeploy(plans, []);
  const contents = files.map((file) => readFileSync(join(folder, file), 'utf8'));
  expect(contents).toEqual(['a', 'up', 'abs', 'b']);
});

async function withHugeFile() {
  const build = project({ k: '' });
  truncateSync(build.path('k'), 65 << 20);
  const snapshot = await takeSnapshot(testScope(), [planOf(build.folder, 'k')]);
  const pinned = localPath(snapshot.plans[0], 'k');
  return { ...snapshot, pinned, rebuild: () => writeFileSync(build.path('k'), 'rebuilt') };
}

test('a huge file is safe once the run has had time to copy it', async () => {
  const { beforeLongWait, requireUnchanged, pinned, rebuild } = await withHugeFile();
  await beforeLongWait();
  rebuild();
  requireUnchanged();
  expect(statSync(pinned).size).toBe(65 << 20);
});

test('before that, a rebuild is caught, unless the file system has cloned the file', async () => {
  const { requireUnchanged, pinned, rebuild } = await withHugeFile();
  rebuild();
  if (lstatSync(pinned).isFile()) expect(statSync(pinned).size).toBe(65 << 20);
  else expect(requireUnchanged).toThrow(/k changed during the run; start again/);
});
