// Whether the board has fetched a file of tftproot. Whichever program serves it must read it, and
// that changes the file's access time.
import * as fs from 'node:fs';
import { join } from 'node:path';
import { ask } from '../../process/tool.ts';
import { makePrivateFolder, statePath } from '../account/home.ts';
import type { FetchAnswer } from '../protocol.ts';
import { findTftproot } from '../upload/disk/tftproot.ts';

/**
 * Exists once a fetch has been seen on this board. Until then an unread file proves nothing: a
 * server in a read-only sandbox, as systemd and containers make them, leaves no access times.
 */
const EVER_SEEN = 'fetches-are-seen';

function statsOf(path: string): fs.BigIntStats | undefined {
  return fs.statSync(path, { bigint: true, throwIfNoEntry: false });
}

/** A client may send any name. */
function servedPath(file: unknown): string | undefined {
  const root = findTftproot();
  try {
    const path = fs.realpathSync(join(root ?? '', String(file)));
    return root && path.startsWith(`${root}/`) && statsOf(path)?.isFile() ? path : undefined;
  } catch {
    return undefined;
  }
}

/** A relatime mount records a read only if the last one is older than the file's last change. */
function recordsNextRead(stats: fs.BigIntStats | undefined): stats is fs.BigIntStats {
  return stats !== undefined && stats.atimeNs < stats.ctimeNs;
}

export class Fetches {
  /** By real path, as each was when the watch began. */
  private readonly watched = new Map<string, fs.BigIntStats>();
  private files: readonly unknown[] = [];

  /** Forgets all reads so far. */
  async watch(files = this.files): Promise<void> {
    this.files = [files].flat();
    this.watched.clear();
    await this.watchPaths(this.files.flatMap((file) => servedPath(file) ?? []));
  }

  async answer(file: unknown): Promise<FetchAnswer> {
    const path = servedPath(file);
    const wasRead = path === undefined ? undefined : this.wasRead(path);
    if (path === undefined || wasRead === undefined) return 'unknown';
    if ([...this.watched.keys()].some((one) => this.wasRead(one))) this.noteSeen();
    if (wasRead) return 'yes';
    return fs.existsSync(statePath(EVER_SEEN)) && (await this.showsReads(path)) ? 'no' : 'unknown';
  }

  private async watchPaths(paths: readonly string[]): Promise<void> {
    const stale = paths.filter((path) => !recordsNextRead(statsOf(path)));
    // Node's utimes would also round the time of change, by which uploads are recognised.
    if (stale.length > 0) await ask(['touch', '-a', '-c', '-d', '@0', '--', ...stale]);
    for (const path of paths) {
      const stats = statsOf(path);
      if (recordsNextRead(stats)) this.watched.set(path, stats);
      else this.watched.delete(path);
    }
  }

  /** Undefined for a file that is not watched, or has been replaced. */
  private wasRead(path: string): boolean | undefined {
    const before = this.watched.get(path);
    const now = statsOf(path);
    if (!before || now?.ino !== before.ino || now.mtimeNs !== before.mtimeNs) return undefined;
    return now.atimeNs !== before.atimeNs;
  }

  /** Tries it on the file itself, since noatime may be set for a mount or for one file. */
  private async showsReads(path: string): Promise<boolean> {
    const handle = await fs.promises.open(path);
    await handle.read(Buffer.alloc(1)).finally(() => handle.close());
    const isShown = this.wasRead(path) === true;
    await this.watchPaths([path]);
    return isShown;
  }

  private noteSeen(): void {
    try {
      makePrivateFolder(statePath());
      fs.appendFileSync(statePath(EVER_SEEN), '');
    } catch {
      // On a full disk, the answers that need it stay unknown.
    }
  }
}
