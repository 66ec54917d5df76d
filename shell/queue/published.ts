// What a board tells its lab about itself, since the lab can read neither its configuration nor
// its state. It is only a guide: the board checks again before a lab's waiter gets it.
import * as fs from 'node:fs';
import { replaceFile } from '../../files/replace-file.ts';
import { causeOf } from '../../text/failure.ts';
import { excerpt, printable } from '../../text/printable.ts';
import { closedReason } from '../account/closure.ts';
import type { ShellConfig } from '../account/config.ts';
import { sharedFolderOf } from '../account/membership.ts';
import type { Reservation } from '../protocol.ts';
import { ownSharedFolder } from './queue-folder.ts';
import { readReservations, vetReservations } from './reservations.ts';
import { listAllTickets, requestReview } from './tickets.ts';

const FILE = 'board.json';
const MAX_BYTES = 1 << 16;
/** The board publishes again at each turn and each probe, so the lab needs only the nearest. */
const MAX_RESERVATIONS = 20;

export interface Published {
  readonly tags: readonly string[];
  /** Why the lab cannot have the board, or null. */
  readonly closed: string | null;
  /** Its configuration cannot be read, so it may have any tag. */
  readonly areTagsUnknown?: true;
  /** These two are absent if they are empty. */
  readonly allowed?: readonly string[];
  readonly reservations?: readonly Reservation[];
}

/** Takes only what is safe to show from a value that a board's admin may have made up. */
export function vetPublished(value: unknown): Published | undefined {
  const { tags, closed, areTagsUnknown, allowed, reservations } = Object(value) as Record<
    string,
    unknown
  >;
  if (!Array.isArray(tags) || (closed !== null && typeof closed !== 'string')) return undefined;
  const vetWords = (words: unknown[], length?: number): string[] =>
    words
      .filter((word) => typeof word === 'string')
      .map((word) => printable(excerpt(word, length)));
  return {
    tags: vetWords(tags),
    closed: closed === null ? null : printable(excerpt(closed, 500)),
    ...(areTagsUnknown === true && closed !== null && { areTagsUnknown }),
    ...(Array.isArray(allowed) && { allowed: vetWords(allowed, 130) }),
    ...(Array.isArray(reservations) && { reservations: vetReservations(reservations) }),
  };
}

function readText(folder: string): string | undefined {
  try {
    // A link could lead to the lab's own files, and a FIFO would block.
    const file = fs.openSync(
      `${folder}/${FILE}`,
      fs.constants.O_NOFOLLOW | fs.constants.O_NONBLOCK,
    );
    try {
      const bytes = Buffer.allocUnsafe(MAX_BYTES);
      return bytes.toString('utf8', 0, fs.readSync(file, bytes, 0, MAX_BYTES, 0));
    } finally {
      fs.closeSync(file);
    }
  } catch {
    return undefined;
  }
}

/** For the lab. Undefined if the board has published nothing that can be read. */
export function readPublished(board: string): Published | undefined {
  try {
    return vetPublished(JSON.parse(readText(sharedFolderOf(board)) ?? ''));
  } catch {
    return undefined;
  }
}

/** One at a time and in order of arrival, so that the earliest is first to take its place. */
async function tellLabWaiters(): Promise<void> {
  for (const ticket of listAllTickets()) {
    if (ticket.kind === 'lab' || ticket.kind === 'aside') await requestReview(ticket);
  }
}

/** For a board. Never rejects. Outside a lab it only reads the configuration. */
export async function publish(config: Promise<ShellConfig> | ShellConfig): Promise<Published> {
  let state: Published;
  try {
    const { tags, commands, allowed } = await config;
    const hasConsole = `${commands.console_cmd}${commands.default_cmd}`.trim() !== '';
    state = { tags, closed: closedReason() ?? (hasConsole ? null : 'console_cmd is not set') };
    if (allowed.length > 0) state = { ...state, allowed };
    const reservations = readReservations().slice(0, MAX_RESERVATIONS);
    if (reservations.length > 0) state = { ...state, reservations };
  } catch (error) {
    state = { tags: [], closed: closedReason() ?? causeOf(error), areTagsUnknown: true };
  }
  const [folder, text] = [ownSharedFolder(), `${JSON.stringify(state)}\n`];
  if (folder === undefined || readText(folder) === text) return state;
  const path = `${folder}/${FILE}`;
  try {
    // replaceFile would write into a FIFO, and wait for ever.
    if (!fs.lstatSync(path, { throwIfNoEntry: false })?.isFile()) fs.rmSync(path, { force: true });
    await replaceFile(path, text, { mode: 0o640 });
  } catch {
    // On a full disk the lab is better off knowing nothing, since it then asks.
    await fs.promises.rm(path, { force: true }).catch(() => {});
  }
  await tellLabWaiters();
  return state;
}
