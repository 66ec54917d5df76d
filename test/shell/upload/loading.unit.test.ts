import { mkdirSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterEach, expect, test, vi } from 'vitest';
import { mayStillLoad, noteTurn, noteUpload } from '../../../shell/upload/loading.ts';
import { areaPath } from '../../../shell/upload/store/area.ts';
import { writeLedger } from '../../../shell/upload/store/ledger.ts';
import { scratchFolder } from '../../lab/program.ts';

const SIZES = { menu: 10, kernel: 10_000_000, older: 10 };

afterEach(() => vi.useRealTimers());

/** All times are seconds after the reset. */
test.each([
  ['nothing', {}, 300],
  ['only a file of an earlier turn', { older: 5 }, 300],
  ['the menu', { menu: 10 }, 70],
  ['the kernel, which takes time', { kernel: 10 }, 90],
  ['both', { menu: 10, kernel: 20 }, 40],
  ['one file again and again', { menu: 899 }, 900],
])('a board that has fetched %s', async (_, fetches, until) => {
  const root = scratchFolder();
  vi.stubEnv('HOME', root);
  mkdirSync(areaPath(), { recursive: true });
  noteTurn(false);
  noteUpload(['menu', 'kernel']);
  const listed = Object.keys(SIZES).map((path) => ({ path, user: 'alice', identity: '' }));
  await writeLedger('shown', listed);
  const reset = Date.now() / 1000 + 60;
  for (const [name, size] of Object.entries(SIZES)) {
    writeFileSync(join(root, name), Buffer.alloc(size));
    if (name in fetches) utimesSync(join(root, name), reset + fetches[name], 0);
  }
  expect(mayStillLoad(root)).toBe(false);
  writeFileSync(areaPath('started'), '');
  utimesSync(areaPath('started'), reset, reset);
  const at = (seconds: number) => (vi.setSystemTime((reset + seconds) * 1000), mayStillLoad(root));
  expect([at(until - 1), at(until + 1)]).toEqual([true, false]);
});
