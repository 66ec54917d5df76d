// A PC's busybox is fetched once on each machine, and not by each test.
import { execFileSync } from 'node:child_process';
import { cpSync, mkdirSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { built, scratchFolder } from './program.ts';

const SHARED = '/var/cache/novaboot-test/starter-amd64';

/** An environment with a cache of the test's own, and the path of the busybox in that. */
export function withPcStarter() {
  mkdirSync(join(SHARED, 'novaboot'), { recursive: true });
  const find = () => readdirSync(join(SHARED, 'novaboot')).find((one) => one.startsWith('busybox'));
  if (!find()) {
    execFileSync(process.execPath, [built('novaboot'), '--make-initrd=amd64'], {
      env: { ...process.env, XDG_CACHE_HOME: SHARED },
      stdio: ['ignore', 'ignore', 'pipe'],
    });
  }
  const XDG_CACHE_HOME = scratchFolder();
  const entry = join(XDG_CACHE_HOME, 'novaboot', find());
  cpSync(join(SHARED, 'novaboot', find()), entry, { recursive: true });
  return { env: { XDG_CACHE_HOME }, busybox: join(entry, 'content') };
}
