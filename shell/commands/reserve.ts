// reserve [all|BOARD...] USER|@GROUP FROM UNTIL, unreserve ID, and reservations [--json]
// Each board keeps its own reservations, so a lab passes these commands on.
import { randomBytes } from 'node:crypto';
import { closeSync, openSync, rmSync } from 'node:fs';
import { replaceFile } from '../../files/replace-file.ts';
import { causeOf, Failure } from '../../text/failure.ts';
import { formatJson } from '../../text/json.ts';
import { excerpt } from '../../text/printable.ts';
import { formatTable } from '../../text/table.ts';
import { formatLocalTime } from '../../text/time.ts';
import { lockDescriptor } from '../account/flock.ts';
import { fromLab } from '../account/from-lab.ts';
import { recordHistory } from '../account/history.ts';
import { makePrivateFolder } from '../account/home.ts';
import { ownBoardName } from '../account/membership.ts';
import { parseSeconds } from '../account/quantities.ts';
import { NEVER, readExpiry } from '../keys/expiry.ts';
import { readGroups } from '../keys/groups.ts';
import { namesOnKeys } from '../keys/key-file.ts';
import { readUserName } from '../keys/user-name.ts';
import { askBoard, type BoardAnswer } from '../lab/as-board.ts';
import { parseJson } from '../lab/vet.ts';
import { MESSAGE_PREFIX, type Reservation } from '../protocol.ts';
import {
  describeBooking,
  describeReservation,
  isOver,
  readReservationFiles,
  readReservations,
  reservationsFolder,
  vetReservation,
  vetReservations,
} from '../queue/reservations.ts';
import { boardsAsked } from './boards-asked.ts';
import { parseArguments, type Request, usageFailure } from './command.ts';

const LATEST = Date.UTC(9999, 11, 31);
const LOCK_WAIT_SECONDS = 30;
/** A board may have to replace a frozen scheduler before it answers. */
const ANSWER_SECONDS = 120;
const NOT_RESERVED = 'nothing was reserved: ';
const NO_KEY = 'No key belongs to';
/** Every turn reads them all. */
const MAX_RESERVATIONS = 500;

interface Listing {
  /** The earliest first. */
  readonly reservations: readonly (Reservation & { readonly board: string })[];
  /** For each board that did not answer, its name and why. */
  readonly failures: readonly string[];
}

const isRelative = (typed: string): boolean => /^(now$|\+)/i.test(typed);

function readTime(typed: string, base: number, end: 'first' | 'last'): number {
  const failure = new Failure(
    `cannot read the time "${excerpt(typed)}": write YYYY-MM-DD, YYYY-MM-DDTHH:MM, now or +2h`,
  );
  if (isRelative(typed)) {
    const seconds = typed.startsWith('+') ? parseSeconds(typed.slice(1)) : 0;
    if (seconds === undefined || base + seconds * 1000 > LATEST) throw failure;
    return base + seconds * 1000;
  }
  let time;
  try {
    // `status` and `reservations` print a _ between the date and the time.
    time = readExpiry(typed.replace('_', 'T'));
  } catch {
    throw failure;
  }
  if (time === NEVER) throw failure;
  return end === 'first' && !typed.includes(':') ? time.setHours(0, 0, 0) : time.getTime();
}

/** A date alone stands for that whole day. After a date, an UNTIL of +2h counts from that date. */
function readPeriod(
  typedFrom: string,
  typedUntil: string,
  now: number,
): { from: string; until: string } {
  const start = readTime(typedFrom, now, 'first');
  const isLength = typedUntil.startsWith('+') && !isRelative(typedFrom);
  const end = readTime(typedUntil, isLength ? start : now, 'last');
  const from = new Date(start).toISOString();
  const until = new Date(end).toISOString();
  const refuse = (why: string): never => {
    throw new Failure(`the reservation would end at ${formatLocalTime(until)}, which is ${why}`);
  };
  if (end <= now) refuse('in the past');
  if (end <= start) refuse(`not after its start at ${formatLocalTime(from)}`);
  return { from, until };
}

function requireNoClash(
  wanted: Reservation,
  others: readonly Reservation[],
  where: string = '',
): void {
  const clash = others.find(({ from, until }) => from < wanted.until && wanted.from < until);
  if (!clash) return;
  throw new Failure(`${where}that overlaps reservation ${clash.id}, ${describeReservation(clash)}`);
}

async function store(wanted: Reservation): Promise<void> {
  const others: Reservation[] = [];
  for (const { path, reservation } of readReservationFiles()) {
    if (reservation && isOver(reservation)) rmSync(path, { force: true });
    else if (reservation) others.push(reservation);
  }
  requireNoClash(wanted, others);
  if (others.length >= MAX_RESERVATIONS) {
    throw new Failure(`a board has at most ${MAX_RESERVATIONS} reservations; unreserve some`);
  }
  const how = { mode: 0o600, isDurable: true, draftName: 'draft' };
  await replaceFile(
    `${reservationsFolder()}/${wanted.id}.json`,
    `${JSON.stringify(wanted)}\n`,
    how,
  );
}

/** One booking at a time, on a board or a lab. */
async function whileLocked<T>(work: () => Promise<T>): Promise<T> {
  let folder: number | undefined;
  try {
    makePrivateFolder(reservationsFolder());
    folder = openSync(reservationsFolder(), 'r');
    if (!(await lockDescriptor(folder, { waitSeconds: LOCK_WAIT_SECONDS }))) {
      throw new Failure(`something else keeps ${reservationsFolder()} locked; try again`);
    }
    return await work();
  } catch (error) {
    if (error instanceof Failure) throw error;
    throw new Failure(`${NOT_RESERVED}cannot write to ${reservationsFolder()}: ${causeOf(error)}`);
  } finally {
    if (folder !== undefined) closeSync(folder);
  }
}

/** Resolves to whether a key belongs to the owner. */
async function bookOwnBoard({ caller }: Request, wanted: Reservation): Promise<boolean> {
  await whileLocked(() => store(wanted));
  recordHistory(caller, {
    action: 'reserve',
    detail: `${wanted.id} ${describeReservation(wanted)}`,
  });
  return namesOnKeys().has(wanted.owner);
}

async function askBoards(
  { caller }: Request,
  boards: readonly string[],
  words: readonly string[],
): Promise<{ answers: (BoardAnswer & { board: string })[]; failures: string[] }> {
  const ask = (board: string): Promise<BoardAnswer> =>
    askBoard({ board, caller, words }, { seconds: ANSWER_SECONDS });
  const answers = await Promise.all(
    boards.map(async (board) => ({ board, ...(await ask(board)) })),
  );
  const failures = answers.flatMap(({ board, failure }) => (failure ? `${board}: ${failure}` : []));
  return { answers, failures };
}

/** The same for a lab. A board that refuses has the others undo their part. */
async function bookBoards(
  request: Request,
  boards: readonly string[],
  wanted: Reservation,
): Promise<boolean> {
  const { id, owner, from, until } = wanted;
  const refuse = (causes: readonly string[]): Failure =>
    new Failure(NOT_RESERVED + causes.join('; ').replaceAll(NOT_RESERVED, ''));
  // A reservation that is in force ends turns, even if it is soon undone, so look first.
  const listing = boards.length > 1 ? await readListing(request, boards) : undefined;
  if (listing?.failures.length) throw refuse(listing.failures);
  for (const other of listing?.reservations ?? []) {
    requireNoClash(wanted, [other], `${NOT_RESERVED}${other.board}: `);
  }
  // An admin who leaves now must not leave half of it behind.
  for (const signal of ['SIGHUP', 'SIGINT', 'SIGTERM']) process.on(signal, () => {});
  const words = ['reserve', `--id=${id}`, owner, from, until];
  const { answers, failures } = await askBoards(request, boards, words);
  if (failures.length > 0) {
    // One that has failed may have stored it first.
    const undone = await askBoards(request, boards, ['unreserve', id]);
    const stuck = boards.filter((_, at) => !answers[at]?.failure && undone.answers[at]?.failure);
    if (stuck.length === 0) throw refuse(failures);
    throw new Failure(`${failures.join('; ')}; to free ${stuck.join(', ')}, run: unreserve ${id}`);
  }
  const detail = `${id} ${boards.join()} ${describeReservation(wanted)}`;
  recordHistory(request.caller, { action: 'reserve', detail });
  return answers.some(({ output }) => !output.includes(NO_KEY));
}

/** `all`, or names with commas or spaces between them. A board's own account needs none. */
function readBoards(request: Request, words: readonly string[]): string[] {
  const all = boardsAsked(request);
  const names = words.flatMap((word) => word.match(/[^,]+/g) ?? []);
  if (names.length === 0 && request.lab !== undefined) throw usageFailure(request);
  const named = names.flatMap((name) =>
    name === 'all' && !all.includes(name) ? all : boardsAsked(request, name),
  );
  if (all.length === 0) throw new Failure('the lab has no boards');
  return names.length === 0 ? all : all.filter((name) => named.includes(name));
}

async function reserve(request: Request): Promise<void> {
  const { values, positionals } = parseArguments(request, { id: { type: 'string' } }, Infinity);
  const [typed, from, until] = positionals.slice(-3);
  if (!typed || !from || !until) throw usageFailure(request);
  const boards = readBoards(request, positionals.slice(0, -3));
  if (typed.startsWith('@') && readGroups(typed).length !== 1) throw usageFailure(request);
  const owner = readUserName(typed);
  // A lab gives all its boards one ID, and the times as it has read them.
  const wanted =
    values.id === undefined
      ? { id: randomBytes(4).toString('hex'), owner, ...readPeriod(from, until, Date.now()) }
      : fromLab() && vetReservation({ id: values.id, owner, from, until });
  if (!wanted) throw usageFailure(request);
  const hasKey = await (request.lab === undefined
    ? bookOwnBoard(request, wanted)
    : whileLocked(() => bookBoards(request, boards, wanted)));
  const booking = describeBooking(boards, describeReservation(wanted));
  process.stdout.write(`Reservation ${wanted.id}: ${booking}\n`);
  if (!hasKey) process.stdout.write(`${NO_KEY} ${owner} yet.\n`);
}

async function readListing(
  request: Request,
  boards: readonly string[] = boardsAsked(request),
): Promise<Listing> {
  if (request.lab === undefined) {
    const reservations = readReservations().map((one) => ({ ...one, board: ownBoardName() }));
    return { reservations, failures: [] };
  }
  const { answers, failures } = await askBoards(request, boards, ['reservations', '--json']);
  const reservations = answers.flatMap(({ board, output }) =>
    vetReservations(parseJson(output)).map((one) => ({ ...one, board })),
  );
  reservations.sort((one, other) => Date.parse(one.from) - Date.parse(other.from));
  return { reservations, failures };
}

function removeFileOf(id: string): void {
  for (const { path, reservation } of readReservationFiles()) {
    try {
      if (reservation?.id === id) rmSync(path, { force: true });
    } catch (error) {
      throw new Failure(`cannot remove ${path}: ${causeOf(error)}`);
    }
  }
}

async function unreserve(request: Request): Promise<void> {
  const [id] = parseArguments(request, {}, 1).positionals;
  if (!id) throw usageFailure(request);
  const { reservations, failures } = await readListing(request);
  const found = reservations.find((one) => one.id === id);
  const unknown = `there is no reservation ${excerpt(id)}; see reservations`;
  if (!found) throw new Failure([unknown, ...failures].join('; '));
  const detail = `${id} ${describeReservation(found)}`;
  const boards = reservations.flatMap((one) => (one.id === id ? one.board : []));
  if (request.lab === undefined) removeFileOf(id);
  const ended = await askBoards(request, request.lab === undefined ? [] : boards, [
    'unreserve',
    id,
  ]);
  recordHistory(request.caller, { action: 'unreserve', detail });
  if (ended.failures.length > 0) {
    throw new Failure(`reservation ${id} goes on at ${ended.failures.join('; ')}`);
  }
  for (const failure of failures) {
    process.stderr.write(`${MESSAGE_PREFIX}it may go on at ${failure}\n`);
  }
  process.stdout.write(`Ended reservation ${detail}\n`);
}

async function list(request: Request): Promise<void> {
  const { json } = parseArguments(request, { json: { type: 'boolean' } }).values;
  const { reservations, failures } = await readListing(request);
  const rows = reservations.map(({ id, board, owner, from, until }) => {
    return [id, board, owner, formatLocalTime(from), formatLocalTime(until)];
  });
  const heading = ['ID', 'BOARD', 'FOR', 'FROM', 'UNTIL'];
  process.stdout.write(json ? formatJson(reservations) : formatTable([heading, ...rows]));
  if (failures.length > 0) throw new Failure(`this list lacks ${failures.join('; ')}`);
}

export async function run(request: Request): Promise<number> {
  if (request.name === 'reserve') await reserve(request);
  else if (request.name === 'unreserve') await unreserve(request);
  else await list(request);
  return 0;
}
