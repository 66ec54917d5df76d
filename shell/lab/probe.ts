// Only a board's own account can read its configuration and try its lock, so the lab has a shell of
// that account look. That shell gets none of a caller's streams: the caller may yet go elsewhere.
import type { Readable, Writable } from 'node:stream';
import { exitOf } from '../../process/exit.ts';
import { causeOf } from '../../text/failure.ts';
import type { Caller } from '../account/caller.ts';
import { boardsOf, sharedFolderOf } from '../account/membership.ts';
import type { Member } from '../queue/access.ts';
import { BRIEFLY, isLockFree, outsideHolder, unknownUser } from '../queue/board-lock.ts';
import { type BoardFacts, type BoardReport, onMessage } from '../queue/messages.ts';
import { readPublishedText } from '../queue/published.ts';
import { askBoard, complaintIn, spawnAsBoard } from './as-board.ts';
import { type Candidate, letsIn, noBoardsFailure } from './filter.ts';
import { fieldsOf, parseJson, vetFacts } from './vet.ts';

const MAX_COMPLAINT_LENGTH = 4096;

export interface Probe {
  /** For the board's holder, where the probe passes that on. */
  readonly input?: Writable;
  /** Resolves when it is over, with why, should that be before it has found the lock free. */
  readonly ended: Promise<string>;
  stop(): void;
}

/** Undefined if the board has published nothing that can be read. */
export function readPublished(board: string): BoardFacts | undefined {
  return vetFacts(parseJson(readPublishedText(sharedFolderOf(board))));
}

/** Asks the board for its facts, which also has it publish them. Never rejects. */
export async function describeBoard(board: string, caller: Caller): Promise<BoardFacts> {
  const { output, failure } = await askBoard({ board, caller, words: ['probe'] });
  const facts = vetFacts(fieldsOf(parseJson(output)).facts);
  return (
    facts ?? { tags: [], closed: failure ?? 'its answer makes no sense', areTagsUnknown: true }
  );
}

/** For an upload, which takes no board. What the boards have published only saves asking them. */
export async function requireSomeBoardFor(lab: string, member: Member): Promise<void> {
  const names = boardsOf(lab);
  const isForMember = (facts: BoardFacts | undefined): boolean => !facts || letsIn(facts, member);
  if (names.some((name) => isForMember(readPublished(name)))) return;
  const boards = await describeBoards(lab, member);
  if (!boards.some(isForMember)) throw noBoardsFailure(boards, [{ tags: [], skip: [] }], member);
}

export function describeBoards(lab: string, caller: Caller): Promise<Candidate[]> {
  const describe = async (name: string): Promise<Candidate> => ({
    name,
    ...(await describeBoard(name, caller)),
  });
  return Promise.all(boardsOf(lab).map(describe));
}

/** Run as the board. Reports whoever has the lock without a session, and resolves once it is free. */
export async function awaitOutsider(
  report: (report: BoardReport) => void,
  signal?: AbortSignal,
): Promise<void> {
  const holder = (await outsideHolder()) ?? unknownUser(0);
  report({ holding: { ...holder, arrival: holder.since } });
  await isLockFree({ signal });
}

/** For a scheduler that runs as the board itself. */
export function probeOwnBoard(report: (report: BoardReport) => void): Probe {
  const controller = new AbortController();
  const look = async (): Promise<string> => {
    if (!(await isLockFree(BRIEFLY))) await awaitOutsider(report, controller.signal);
    report({ isFree: true });
    return '';
  };
  return { ended: look().catch(causeOf), stop: () => controller.abort() };
}

/** Its reports go on until the board's lock is free. They are not yet vetted. */
export function probeBoard(
  board: string,
  caller: Caller,
  report: (report: unknown) => void,
): Probe {
  const child = spawnAsBoard({ board, caller, words: ['probe', '--lock'] }, { detached: true });
  onMessage(child.stdout as Readable, report);
  let errors = '';
  child.stderr?.setEncoding('utf8').on('data', (text: string) => {
    errors = (errors + text).slice(-MAX_COMPLAINT_LENGTH);
  });
  return {
    input: child.stdin?.on('error', () => {}),
    ended: exitOf(child, 'close').then(
      () => complaintIn(errors) || 'its shell ended without an answer',
      (error: unknown) => `cannot run sudo: ${causeOf(error)}`,
    ),
    // We may not signal another account's process. It ends when its stdin does.
    stop: () => child.stdio.forEach((stream) => stream?.destroy()),
  };
}
