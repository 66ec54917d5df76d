// A board's facts, in a file that it shares with its lab. That saves a new scheduler asking every
// board, and is only a guide: the board says them again before a lab's waiter gets it.
import * as fs from 'node:fs';
import { replaceFile } from '../../files/replace-file.ts';
import { causeOf } from '../../text/failure.ts';
import { closedReason } from '../account/closure.ts';
import type { ShellConfig } from '../account/config.ts';
import { soleUser } from './last-user.ts';
import type { BoardFacts } from './messages.ts';
import { ownSharedFolder, readEndOf } from './queue-folder.ts';
import { readReservations } from './reservations.ts';

const FILE = 'board.json';
const MAX_BYTES = 1 << 16;
/** The board says its facts again at each turn and each probe, so the lab needs only the nearest. */
const MAX_RESERVATIONS = 20;

export const readPublishedText = (folder: string): string =>
  readEndOf(`${folder}/${FILE}`, MAX_BYTES);

export function reservationFacts(): Pick<BoardFacts, 'reservations'> {
  const reservations = readReservations().slice(0, MAX_RESERVATIONS);
  return reservations.length > 0 ? { reservations } : {};
}

export function factsOf(config: ShellConfig): BoardFacts {
  const { tags, commands, allowed } = config;
  const hasConsole = `${commands.console_cmd}${commands.default_cmd}`.trim() !== '';
  const closed = closedReason() ?? (hasConsole ? null : 'console_cmd is not set');
  const users = { soleUser: soleUser(config), ...(allowed.length > 0 && { allowed }) };
  return { tags, closed, ...users, ...reservationFacts() };
}

/** For a board. Never rejects. Outside a lab it only reads the configuration. */
export async function publish(config: Promise<ShellConfig> | ShellConfig): Promise<BoardFacts> {
  let facts: BoardFacts;
  try {
    facts = factsOf(await config);
  } catch (error) {
    facts = { tags: [], closed: closedReason() ?? causeOf(error), areTagsUnknown: true };
  }
  const folder = ownSharedFolder();
  const text = `${JSON.stringify(facts)}\n`;
  if (folder === undefined || readPublishedText(folder) === text) return facts;
  const path = `${folder}/${FILE}`;
  try {
    // replaceFile would write into a FIFO, and wait for ever.
    if (!fs.lstatSync(path, { throwIfNoEntry: false })?.isFile()) fs.rmSync(path, { force: true });
    await replaceFile(path, text, { mode: 0o640 });
  } catch {
    // On a full disk the lab is better off knowing nothing, since it then asks.
    await fs.promises.rm(path, { force: true }).catch(() => {});
  }
  return facts;
}
