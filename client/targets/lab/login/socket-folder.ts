import { existsSync, mkdtempSync, watch } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';

/** With the socket's name and ssh's temporary suffix, a path must fit in 104 bytes. */
const USABLE_FOLDER = /^\/[\w./-]{0,59}$/;
/** For systems that do not report a new socket, or have no file watch left. */
const LOOK_AGAIN_MS = 50;

/** A private folder whose path is short enough for Unix sockets. */
export function makeSocketFolder(): string {
  for (const parent of [process.env.XDG_RUNTIME_DIR, tmpdir()]) {
    try {
      if (parent && USABLE_FOLDER.test(parent)) return mkdtempSync(join(parent, 'novaboot-'));
    } catch {
      // The folder was inherited from another user, or is gone.
    }
  }
  return mkdtempSync('/tmp/novaboot-');
}

/** Resolves to undefined once `socket` exists, or as `rival` does if that comes first. */
export async function socketOr<T>(socket: string, rival: Promise<T>): Promise<T | undefined> {
  const stops: (() => void)[] = [];
  const appeared = new Promise<undefined>((resolve) => {
    const look = (): void => {
      if (existsSync(socket)) resolve(undefined);
    };
    const timer = setInterval(look, LOOK_AGAIN_MS);
    stops.push(() => clearInterval(timer));
    try {
      const watcher = watch(dirname(socket), look).on('error', () => {});
      stops.push(() => watcher.close());
    } catch {
      // The timer alone will do.
    }
  });
  try {
    return await Promise.race([appeared, rival]);
  } finally {
    for (const stop of stops) stop();
  }
}
