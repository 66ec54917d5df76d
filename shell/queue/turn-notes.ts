// What the rule in order.ts needs to know of each waiter and each recent turn. A lab and all its
// boards keep these notes in one folder, and a lone board beside its tickets. All is in a note's
// name, so a full disk is no obstacle. The note of a waiter or holder is a listening socket.
import { createHash } from 'node:crypto';
import { lstatSync, statSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { processExists } from '../../process/proc.ts';
import { boardsOf, ownLab, sharedFolderOf, stageFolderOf } from '../account/membership.ts';
import { labOfThisBoard } from '../keys/lab-keys.ts';
import { type Contender, LATELY_MS, type WaiterState } from './order.ts';
import * as folders from './queue-folder.ts';
import { requestReview } from './tickets.ts';

/** turn-STATE-ARRIVAL-PID-BOARDS-MAX_BOARDS-FROM-UNTIL-BOARD-NAMES */
const NOTE_NAME =
  /^turn-(waiting|gathering|paused|adding|holding|ended)-(\d{20})-(\d{1,7})-(\d\d?)-(\d{1,4})-(\d+)-(\d+)-(\w*)-([\w.]+)$/;
/** It keeps the folder short, however short the turns are. */
const MAX_ENDED_PER_BOARD = 60;

export interface TurnFacts extends Omit<Contender, 'state'> {
  readonly state: WaiterState | 'holding' | 'ended';
  readonly pid: number;
  /** These three are empty or zero during the wait. */
  readonly board: string;
  readonly from: number;
  readonly until: number;
}

export interface TurnNote extends TurnFacts, folders.QueueEntry {}

export const notesFolderOf = (lab: string): string => `${stageFolderOf(lab)}/queue`;

/** Stands for a user, a group or a board in a note, whose name has no room for the real ones. */
export function digestOf(name: string): string {
  return createHash('sha256').update(name.normalize()).digest('hex').slice(0, 12);
}

/** A board keeps its notes to itself until the lab's first command has made the folder. */
export const notesQueue: folders.Queue = () => {
  const lab = ownLab() ?? labOfThisBoard();
  return [
    ...(lab ? [{ path: notesFolderOf(lab), isShared: true }] : []),
    ...folders.privateQueue(),
  ];
};

export function nameOfNote(facts: TurnFacts): string {
  const { state, arrival, pid, boards, maxBoards, from, until, board, names } = facts;
  const limit = maxBoards === Infinity ? 0 : maxBoards;
  const fields = [state, arrival, pid, boards, limit, from, until, board, names.join('.')];
  return `turn-${fields.join('-')}`;
}

/** Every account can write to a lab's folder. A board may speak only of itself, and others not at all. */
function writerCheck(): (note: TurnNote) => boolean {
  const lab = ownLab() ?? labOfThisBoard();
  if (lab === undefined) return () => true;
  const uidOf = (folder: string): number | undefined =>
    statSync(folder, { throwIfNoEntry: false })?.uid;
  const labsUid = uidOf(stageFolderOf(lab));
  let boardWithUid: Map<number | undefined, string> | undefined;
  return ({ path, isShared, board, boards }) => {
    if (!isShared) return true;
    const uid = lstatSync(path, { throwIfNoEntry: false })?.uid ?? -1;
    if (uid === labsUid) return true;
    boardWithUid ??= new Map(boardsOf(lab).map((name) => [uidOf(sharedFolderOf(name)), name]));
    const writer = boardWithUid.get(uid);
    return writer !== undefined && boards === 1 && ['', digestOf(writer)].includes(board);
  };
}

function parseNote({ name, path, isShared }: folders.QueueEntry): TurnNote | undefined {
  const [, state, arrival = '', pid, boards, limit, from, until, board = '', names = ''] =
    NOTE_NAME.exec(name) ?? [];
  if (!state) return undefined;
  return {
    name,
    path,
    isShared,
    state: state as TurnFacts['state'],
    arrival,
    board,
    names: names.split('.'),
    pid: Number(pid),
    boards: Number(boards),
    maxBoards: Number(limit) || Infinity,
    from: Number(from),
    until: Number(until),
  };
}

/** By name. A note that changes gets another. */
let known = new Map<string, TurnNote>();

/** Sweeps away those that are old or dead, as far as this account may. */
export function listNotes(): TurnNote[] {
  const [before, isFromItsOwner] = [known, writerCheck()];
  known = new Map();
  for (const entry of folders.listQueue(notesQueue)) {
    const note = before.get(entry.name) ?? parseNote(entry);
    if (note && (before.has(entry.name) || isFromItsOwner(note))) known.set(entry.name, note);
  }
  const now = Date.now();
  return [...known.values()].filter(({ state, until, pid, path }) => {
    const counts = state === 'ended' ? Math.abs(now - until) < LATELY_MS : processExists(pid);
    if (!counts) folders.removeQueueEntry(path);
    return counts;
  });
}

/** Leaves the record of a turn beside the note that stood for it. */
export function noteEnded(holdingPath: string, facts: TurnFacts): void {
  const name = nameOfNote({ ...facts, state: 'ended', boards: 1, until: Date.now() });
  try {
    writeFileSync(`${dirname(holdingPath)}/${name}`, '', { flag: 'wx' });
  } catch {
    // Without it, this turn does not count against its user.
  }
  const newestFirst = listNotes()
    .filter(({ state, board }) => state === 'ended' && board === facts.board)
    .sort((one, other) => other.until - one.until);
  for (const { path } of newestFirst.slice(MAX_ENDED_PER_BOARD)) folders.removeQueueEntry(path);
}

/** Has the waiters among these look again at what they may take, and at their places. */
export async function reviewNotes(notes: readonly TurnNote[]): Promise<void> {
  const waiting = notes.filter(({ state }) => state !== 'holding' && state !== 'ended');
  await Promise.all(waiting.map(requestReview));
}
