import {
  closeSync,
  fchmodSync,
  mkdirSync,
  openSync,
  realpathSync,
  renameSync,
  rmSync,
  statSync,
} from 'node:fs';
import { dirname, join } from 'node:path';
import { onCleanup } from '../cleanup.ts';

type Writer = (descriptor: number) => unknown;

async function writeTo(path: string, flags: string, write: Writer): Promise<void> {
  const descriptor = openSync(path, flags);
  try {
    await write(descriptor);
  } finally {
    closeSync(descriptor);
  }
}

/** The file appears whole or not at all. A symlink to it, and its mode, stay as they were. */
export async function replaceFile(path: string, write: Writer): Promise<void> {
  const old = statSync(path, { throwIfNoEntry: false });
  // A device such as /dev/null must not be replaced.
  if (old && !old.isFile()) return writeTo(path, 'w', write);
  const final = old ? realpathSync(path) : path;
  const draft = join(dirname(final), `.novaboot-${process.pid}-${process.hrtime.bigint()}`);
  const discardDraft = (): void => rmSync(draft, { force: true });
  mkdirSync(dirname(final), { recursive: true });
  onCleanup(discardDraft);
  try {
    await writeTo(draft, 'wx', (descriptor) => {
      if (old) fchmodSync(descriptor, old.mode & 0o777);
      return write(descriptor);
    });
    renameSync(draft, final);
  } finally {
    discardDraft();
  }
}
