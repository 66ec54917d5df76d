// Where consoles' logs are kept: each user's last session, and each turn. The oldest go first.
import { promises as files, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { statePath } from '../account/home.ts';

const LAST_SESSIONS = 'logs';
const TURNS = 'turn-logs';
/** At least as many bytes as all logs take. It spares most turns a look at every log. */
const ESTIMATE = 'logs-size';
const MAX_LAST_SESSIONS = 500;
const MAX_LOGS = 10_000;
const BLOCK_BYTES = 4096;
/** Dropping more than is needed leaves room for the next turns. */
const KEPT_SHARE = 0.9;

function fileNameOf(user: string): string {
  const escape = (character: string): string => `%${Buffer.from(character).toString('hex')}`;
  return `${user.replace(/[^\p{L}\p{N}_@+.-]/gu, escape)}.log`;
}

export function lastSessionPath(user: string): string {
  return statePath(LAST_SESSIONS, fileNameOf(user));
}

export function turnLogPath(stamp: string, user: string): string {
  return statePath(TURNS, `${stamp}-${fileNameOf(user)}`);
}

function pathsIn(name: string): string[] {
  const folder = statePath(name);
  try {
    return readdirSync(folder).map((file) => join(folder, file));
  } catch {
    return [];
  }
}

export function findTurnLog(stamp: string): string | undefined {
  const start = statePath(TURNS, `${stamp}-`);
  return pathsIn(TURNS).find((path) => path.startsWith(start));
}

/** Resolves to how many sessions they were of. */
export async function removeLogsOf(user: string): Promise<number> {
  const afterFolder = statePath(TURNS).length;
  const stampIn = (path: string): string => path.slice(afterFolder + 1).replace(/-.*/s, '');
  const turns = pathsIn(TURNS).filter((path) => path === turnLogPath(stampIn(path), user));
  const last = pathsIn(LAST_SESSIONS).filter((path) => path === lastSessionPath(user));
  await removeAll([...turns, ...last]);
  return Math.max(turns.length, last.length);
}

async function removeAll(paths: readonly string[]): Promise<void> {
  await Promise.all(paths.map((path) => files.rm(path, { force: true })));
}

/** Resolves to the bytes that the remaining logs take. */
async function keepNewest(paths: string[], maxCount: number, maxBytes: number): Promise<number> {
  const logs = await Promise.all(
    paths.map(async (path) => ({ path, stats: await files.lstat(path) })),
  );
  logs.sort((left, right) => right.stats.mtimeMs - left.stats.mtimeMs);
  let [count, bytes] = [0, 0];
  for (const { stats } of logs) {
    const size = Math.max(stats.size, BLOCK_BYTES);
    if (count === maxCount || bytes + size > maxBytes) break;
    count += 1;
    bytes += size;
  }
  await removeAll(logs.slice(count).map(({ path }) => path));
  return bytes;
}

/** For the board's holder, who is about to write both logs, of up to `logBytes` each. */
export async function makeRoomForLogs(logBytes: number, limitBytes: number): Promise<void> {
  for (const name of [LAST_SESSIONS, TURNS]) {
    await files.mkdir(statePath(name), { recursive: true, mode: 0o700 });
  }
  const lastSessions = pathsIn(LAST_SESSIONS);
  if (lastSessions.length > MAX_LAST_SESSIONS) {
    await keepNewest(lastSessions, MAX_LAST_SESSIONS, Infinity);
  }
  const needed = 2 * Math.max(logBytes, BLOCK_BYTES);
  let used = parseInt(await files.readFile(statePath(ESTIMATE), 'utf8').catch(() => ''));
  if (Number.isNaN(used) || used + needed > limitBytes) {
    const all = [LAST_SESSIONS, TURNS].flatMap(pathsIn);
    const maxCount = limitBytes === Infinity ? Infinity : MAX_LOGS;
    used = await keepNewest(all, maxCount, limitBytes * KEPT_SHARE - needed);
  }
  await files.writeFile(statePath(ESTIMATE), `${used + needed}\n`, { mode: 0o600 });
}
