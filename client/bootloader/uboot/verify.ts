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
import { VARIABLE } from './quoting.ts';
import type { Run } from '../prompt/steps.ts';

/** Whether U-Boot's answer to `crc32` is the checksum of `bytes`. Undefined if it gave none. */
export function isChecksumOf(bytes: Buffer, answer: string): boolean | undefined {
  const [, found] = /==> ([\da-f]{8})\b/i.exec(answer) ?? [];
  return found === undefined ? undefined : parseInt(found, 16) === crc32(bytes);
}

/** A stale file may have the right size. A U-Boot without `crc32` is asked only once. */
export function withChecksums(loader: Loader, run: Run): Loader {
  let hasCommand = true;
  return {
    async load(file, address) {
      const loaded = await loader.load(file, address);
      const { start, size } = loaded;
      if (!hasCommand || !file.image || !size) return loaded;
      const command = `crc32 ${start === undefined ? address : hex(start)} ${hex(size)}`;
      const answer = await run(command, { seconds: checksumSeconds(size) });
      const isSame = isChecksumOf(readFileSync(file.path), answer);
      hasCommand = isSame !== undefined;
      if (isSame !== false) return loaded;
      throw labFault(
        `U-Boot has loaded another ${file.onServer} than yours: its checksum differs; check the prefix`,
      );
    },
  };
}

/** A U-Boot that was built without hush does not know our quoting, and cuts long lines. */
export async function checkBootargs(run: Run, { bootargs, kernel }: PlanFiles): Promise<void> {
  const answer = await run('printenv bootargs');
  const [, found = '', lineEnd] = /^bootargs=(.*)(\n)?/m.exec(answer) ?? [];
  if (found === '' && !answer.includes('not defined')) return;
  const parts = toBytes(bootargs).split(VARIABLE);
  const wanted = parts.map((part) => part.replace(/[^\w]/g, '\\$&')).join('.*');
  if (new RegExp(`^${wanted}$`).test(found)) return;
  // U-Boot's own print buffer cuts a long answer, and its line end with it.
  const [start = ''] = parts;
  if (found && !lineEnd && (start.startsWith(found) || found.startsWith(start))) return;
  throw usageError(
    `${kernel.where}: this U-Boot has changed the kernel's arguments to "${quotable(found)}"; shorten them, and leave out quotes`,
  );
}
