// Checks that what is in the board's memory is what we meant to put there.
import { readFileSync } from 'node:fs';
import { toBytes } from '../../../text/bytes.ts';
import { crc32 } from '../../build/kernel/image.ts';
import { quotable } from '../../console/escapes.ts';
import { labFault, usageError } from '../../runtime/exit-status.ts';
import type { Loader } from '../loader.ts';
import { checksumSeconds } from '../prompt/download.ts';
import type { PlanFiles } from '../plan-files.ts';
import { hex } from './loading/boot-files.ts';
import { restoreDollars, VARIABLE } from './quoting.ts';
import type { Run } from '../prompt/steps.ts';

/**
 * Whether the answer to a `crc32` command is the checksum of `bytes`. Undefined if U-Boot gives none.
 * Noise may spoil an answer, so a wrong one is asked for again.
 */
export async function hasChecksumOf(
  bytes: Buffer,
  ask: () => Promise<string>,
): Promise<boolean | undefined> {
  const wanted = crc32(bytes).toString(16).padStart(8, '0');
  const first = await ask();
  if (!/==>|crc32 for/i.test(first)) return undefined;
  const isRight = (answer: string): boolean => answer.toLowerCase().includes(`> ${wanted}`);
  return isRight(first) || isRight(await ask());
}

/** A stale file may have the right size. A U-Boot without `crc32` is asked only once. */
export function withChecksums(loader: Loader, run: Run): Loader {
  let hasCommand = true;
  return {
    adviceOnChecksum: loader.adviceOnChecksum,
    async load(file, address) {
      const loaded = await loader.load(file, address);
      const { start, size } = loaded;
      if (!hasCommand || !file.image || !size) return loaded;
      const command = `crc32 ${start === undefined ? address : hex(start)} ${hex(size)}`;
      const ask = (): Promise<string> => run(command, { seconds: checksumSeconds(size) });
      const isSame = await hasChecksumOf(readFileSync(file.path), ask);
      hasCommand = isSame !== undefined;
      if (isSame !== false) return loaded;
      throw labFault(
        `U-Boot has loaded another ${file.onServer} than yours: its checksum differs; ${loader.adviceOnChecksum}`,
      );
    },
  };
}

/** A U-Boot that was built without hush does not know our quoting, and cuts long lines. */
export async function checkBootargs(run: Run, { bootargs, kernel }: PlanFiles): Promise<void> {
  const answer = await run('printenv bootargs');
  const [, found = '', lineEnd] = /^bootargs=(.*)(\n)?/m.exec(answer) ?? [];
  if (found === '' && !answer.includes('not defined')) return;
  const parts = toBytes(bootargs).split(VARIABLE).map(restoreDollars);
  const wanted = parts.map((part) => part.replace(/[^\w]/g, '\\$&')).join('.*');
  if (new RegExp(`^${wanted}$`).test(found)) return;
  // U-Boot's own print buffer cuts a long answer, and its line end with it.
  const [start = ''] = parts;
  if (found && !lineEnd && (start.startsWith(found) || found.startsWith(start))) return;
  throw usageError(
    `${kernel.where}: this U-Boot has changed the kernel's arguments to "${quotable(found)}"; shorten them, and leave out quotes`,
  );
}
