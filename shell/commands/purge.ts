// purge USER...
// What `remove-key --purge` does once the keys are gone. A lab sends it to each of its boards.
import { closeSync, openSync, rmSync } from 'node:fs';
import { Failure } from '../../text/failure.ts';
import { excerpt, printable } from '../../text/printable.ts';
import type { Caller } from '../account/caller.ts';
import { lockDescriptor } from '../account/flock.ts';
import { recordHistory } from '../account/history.ts';
import { homeFolder } from '../account/home.ts';
import { boardsOf } from '../account/membership.ts';
import { removeLogsOf } from '../console/log-folders.ts';
import { askBoard } from '../lab/as-board.ts';
import { endSession, kickMessage, surveySessions } from '../queue/survey.ts';
import { withAreaLocked } from '../upload/store/area.ts';
import {
  listPrivate,
  listShared,
  removeStored,
  type StoredEntry,
} from '../upload/store/inventory.ts';
import { userPath } from '../upload/store/users.ts';
import { parseArguments, type Request } from './command.ts';

const LOCK_SECONDS = 2;
const ANSWER_SECONDS = 600;
const BOARDS_AT_ONCE = 4;

interface Purged {
  readonly lines: string[];
  readonly failures: string[];
}

const counted = (count: number, noun: string): string =>
  `${count} ${noun}${count === 1 ? '' : 's'}`;

/** A session that went on would store files and a log again. Waits go first, so none gets a turn. */
async function endSessionsOf(user: string, admin: Caller): Promise<void> {
  const sessions = (await surveySessions()).filter((session) => session.user === user);
  for (const session of sessions.toReversed()) await endSession(session, kickMessage(admin));
}

/** Another holder may be booting a shared file, so those go only while the board is free. */
async function removeUploadsOf(user: string): Promise<{ files: number; hasKept: boolean }> {
  const owned = (): StoredEntry[] => [
    ...listShared().filter((entry) => entry.user === user),
    ...listPrivate(user),
  ];
  const home = openSync(homeFolder(), 'r');
  try {
    const hasShared = owned().some(({ isPrivate }) => !isPrivate);
    const isFree = hasShared && (await lockDescriptor(home, { waitSeconds: LOCK_SECONDS }));
    return await withAreaLocked(async () => {
      const entries = owned().filter(({ isPrivate }) => isPrivate || isFree);
      await removeStored(entries);
      rmSync(userPath(user), { recursive: true, force: true });
      const files = entries.filter(({ stats }) => !stats.isDirectory()).length;
      return { files, hasKept: hasShared && !isFree };
    });
  } finally {
    closeSync(home);
  }
}

async function purgeHere(caller: Caller, users: readonly string[]): Promise<Purged> {
  const purged: Purged = { lines: [], failures: [] };
  for (const user of users) {
    await endSessionsOf(user, caller);
    const { files, hasKept } = await removeUploadsOf(user);
    const logs = await removeLogsOf(user);
    if (files + logs > 0) {
      purged.lines.push(
        `Deleted ${counted(files, 'file')} and ${counted(logs, 'log')} of ${user}.`,
      );
    }
    const cure = `repeat remove-key --purge ${user} once it is free`;
    if (hasKept)
      purged.failures.push(`shared files of ${user} stay, since the board is held; ${cure}`);
  }
  return purged;
}

async function purgeBoards(lab: string, caller: Caller, users: readonly string[]): Promise<Purged> {
  const purged: Purged = { lines: [], failures: [] };
  const boards = boardsOf(lab);
  const purgeNext = async (): Promise<void> => {
    for (let board; (board = boards.shift());) {
      const command = { board, caller, words: ['purge', '--', ...users] };
      const { output, failure } = await askBoard(command, { seconds: ANSWER_SECONDS });
      for (const line of output.match(/.+/g) ?? []) purged.lines.push(`${board}: ${line}`);
      if (failure !== undefined) purged.failures.push(`${board}: ${failure}`);
    }
  };
  await Promise.all(Array.from({ length: BOARDS_AT_ONCE }, purgeNext));
  return purged;
}

/** Resolves to whether anything was deleted. */
export async function purge({ caller, lab }: Request, users: readonly string[]): Promise<boolean> {
  // The folder of an empty name would be that of all users.
  if (users.length === 0 || users.includes('')) return false;
  recordHistory(caller, { action: 'purge', detail: excerpt(users.join(' '), 20_000) });
  // A lab has sessions and spare copies of uploads too.
  const parts = [await purgeHere(caller, users)];
  if (lab) parts.push(await purgeBoards(lab, caller, users));
  const lines = parts.flatMap((part) => part.lines.sort());
  process.stdout.write(lines.map((line) => `${printable(excerpt(line, 300))}\n`).join(''));
  const failures = parts.flatMap((part) => part.failures);
  if (failures.length > 0) throw new Failure(failures.join('; '));
  return lines.length > 0;
}

export async function run(request: Request): Promise<number> {
  const users = parseArguments(request, {}, Infinity).positionals;
  await purge(request, users);
  return 0;
}
