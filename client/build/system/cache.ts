// Keeps what is slow to make under $XDG_CACHE_HOME. Each entry is a folder that is never changed.
import { createHash } from 'node:crypto';
import * as fs from 'node:fs';
import { homedir } from 'node:os';
import { isAbsolute, join } from 'node:path';
import { runIfWeDie } from '../../../process/watchdog.ts';
import { causeOf, Failure } from '../../../text/failure.ts';
import { ExitStatus } from '../../runtime/exit-status.ts';
import type { Scope } from '../../runtime/scope.ts';

const UNUSED_MS = 30 * 24 * 3600 * 1000;
const MAX_FILES = 1_000_000;
const CONTENT = 'content';

function digest(parts: readonly string[]): string {
  return createHash('sha256').update(parts.join('\0')).digest('hex').slice(0, 16);
}

/** Reproducible builds keep a file's size and mtime, but nothing can keep its ctime. */
function stampOf({ ino, size, ctimeMs }: fs.Stats): string {
  return `${ino} ${size} ${ctimeMs}`;
}

/** Changes whenever one of these files does, or anything inside one of these folders. */
export function versionOf(paths: readonly string[]): string {
  const stamps = [...paths];
  const visit = (path: Buffer, stats: fs.Stats): void => {
    if (stamps.push(stampOf(stats)) > MAX_FILES) throw new Error(`it has over ${MAX_FILES} files`);
    if (!stats.isDirectory()) return;
    for (const name of fs.readdirSync(path, 'latin1')) {
      const inside = Buffer.concat([path, Buffer.from(`/${name}`, 'latin1')]);
      visit(inside, fs.lstatSync(inside));
    }
  };
  for (const path of paths) visit(Buffer.from(path), fs.statSync(path));
  return digest(stamps);
}

function cacheFolder(): string {
  const given = process.env.XDG_CACHE_HOME ?? '';
  return join(isAbsolute(given) ? given : join(homedir(), '.cache'), 'novaboot');
}

function remove(path: string): void {
  fs.rmSync(path, { recursive: true, force: true });
}

/** Removes the earlier versions of `subject`, and all that has not been used for a month. */
function prune(subject: string, keeps: string): void {
  for (const name of fs.readdirSync(cacheFolder())) {
    const entry = join(cacheFolder(), name);
    const usedAt = fs.statSync(entry, { throwIfNoEntry: false })?.mtimeMs ?? Infinity;
    const isOld = name.startsWith(subject) || usedAt < Date.now() - UNUSED_MS;
    if (isOld && entry !== keeps) remove(entry);
  }
}

/**
 * Returns the path of what `make` writes to `path`. It runs only if the cache lacks this `version`
 * of `subject`, and may use the empty folder `work`. The first word of `subject` names the entry.
 */
export async function cached(
  scope: Scope,
  subject: readonly string[],
  version: string,
  make: (path: string, work: string) => unknown,
): Promise<string> {
  const prefix = `${subject[0]}-${digest(subject)}-`;
  const entry = join(cacheFolder(), prefix + digest([version]));
  const content = join(entry, CONTENT);
  if (fs.existsSync(content)) {
    // A cache that is read-only is of use too.
    await fs.promises.utimes(entry, new Date(), new Date()).catch(() => {});
    return content;
  }
  const draft = join(cacheFolder(), `draft-${crypto.randomUUID()}`);
  const made = join(draft, 'made');
  const work = join(draft, 'work');
  const dismissWatchdog = runIfWeDie(['rm', '-rf', draft]);
  const making = scope.child();
  making.defer(() => (remove(draft), dismissWatchdog()));
  try {
    for (const folder of [made, work]) fs.mkdirSync(folder, { recursive: true, mode: 0o700 });
    await make(join(made, CONTENT), work);
    // Another run may have made the same meanwhile.
    if (!fs.existsSync(content)) remove(entry);
    await fs.promises.rename(made, entry).catch(() => fs.accessSync(content));
    prune(prefix, entry);
    return content;
  } catch (error) {
    if (error instanceof Failure || scope.signal.aborted) throw error;
    const message = `cannot write to ${cacheFolder()}: ${causeOf(error)}; set XDG_CACHE_HOME`;
    throw new Failure(message, ExitStatus.localFault);
  } finally {
    await making.close();
  }
}
