// Debian's own armhf kernel with its modules, and a Debian root for it.
import { cpSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll } from 'vitest';
import { built, run, scratchFolder } from './program.ts';

export function useDebianSystem() {
  const system = {
    folder: '',
    release: '',
    path: (name: string) => join(system.folder, name),

    /** An environment with a cache of the test's own, which already has busybox. */
    withCache() {
      const XDG_CACHE_HOME = scratchFolder();
      cpSync(system.path('cache'), XDG_CACHE_HOME, { recursive: true });
      return { env: { XDG_CACHE_HOME } };
    },
  };
  beforeAll(async () => {
    const script = join(import.meta.dirname, 'debian-system.sh');
    const command = ['sh', script, process.execPath, built('novaboot')];
    const { status, stdout, stderr } = await run(command, { env: process.env });
    if (status !== 0) throw new Error(stderr);
    system.folder = stdout.trim();
    [system.release] = readdirSync(system.path('kernel/lib/modules'));
  }, 600_000);
  return system;
}
