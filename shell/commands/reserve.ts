// reserve [BOARD] USER|@GROUP FROM UNTIL, unreserve ID, and reservations [--json]
// Each board keeps its own reservations, so a lab passes these commands on.
import { randomBytes } from 'node:crypto';
import { closeSync, openSync, rmSync } from 'node:fs';
import { replaceFile } from '../../files/replace-file.ts';
import { causeOf, Failure } from '../../text/failure.ts';
import { formatJson } from '../../text/json.ts';
import { excerpt, printable } from '../../text/printable.ts';
import { formatTable } from '../../text/table.ts';
import { formatLocalTime } from '../../text/time.ts';
import { lockDescriptor } from '../account/flock.ts';
import { recordHistory } from '../account/history.ts';
import { makePrivateFolder } from '../account/home.ts';
import { boardsOf, ownBoardName } from '../account/membership.ts';
import { parseSeconds } from '../account/quantities.ts';
import { NEVER, readExpiry } from '../keys/expiry.ts';
import { readGroups } from '../keys/groups.ts';
import { namesOnKeys } from '../keys/key-file.ts';
import { readUserName } from '../keys/user-name.ts';
import { askBoard } from '../lab/as-board.ts';
import { parseJson } from '../lab/vet.ts';
import type { Reservation } from '../protocol.ts';
import {
  describeReservation,
  isOver,
  readReservationFiles,
  readReservations,
  reservationsFolder,
  vetReservations,
} from '../queue/reservations.ts';
import { parseArguments, type Request, usageFailure } from './command.ts';
import { runOnBoard } from './lab/request.ts';

const LATEST = Date.UTC(9999, 11, 31);
const LOCK_WAIT_SECONDS = 30;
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

async function store(wanted: Reservation): Promise<void> {
  const others: Reservation[] = [];
  for (const { path, reservation } of readReservationFiles()) {
    if (reservation && isOver(reservation)) rmSync(path, { force: true });
    else if (reservation) others.push(reservation);
  }
  const clash = others.find(({ from, until }) => from < wanted.until && wanted.from < until);
  if (clash) {
    throw new Failure(`that overlaps reservation ${clash.id}, ${describeReservation(clash)}`);
  }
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

async function book(wanted: Omit<Reservation, 'id'>): Promise<Reservation> {
  const reservation = { id: randomBytes(4).toString('hex'), ...wanted };
  let folder: number | undefined;
  try {
    makePrivateFolder(reservationsFolder());
    folder = openSync(reservationsFolder(), 'r');
    if (!(await lockDescriptor(folder, { waitSeconds: LOCK_WAIT_SECONDS }))) {
      throw new Failure(`something else keeps ${reservationsFolder()} locked; try again`);
    }
    await store(reservation);
  } catch (error) {
    if (error instanceof Failure) throw error;
    throw new Failure(
      `nothing was reserved: cannot write to ${reservationsFolder()}: ${causeOf(error)}`,
    );
  } finally {
    if (folder !== undefined) closeSync(folder);
  }
  return reservation;
}

async function reserve(request: Request): Promise<void> {
  const count = request.lab === undefined ? 3 : 4;
  const words = parseArguments(request, {}, count).positionals;
  const [typed, from, until] = words.slice(-3);
  if (words.length < count || !typed || !from || !until) throw usageFailure(request);
  if (request.lab !== undefined) {
    const output = await runOnBoard(request, words[0] ?? '', [typed, from, until]);
    process.stdout.write(output.split('\n').map(printable).join('\n'));
    return;
  }
  if (typed.startsWith('@') && readGroups(typed).length !== 1) throw usageFailure(request);
  const owner = readUserName(typed);
  const reservation = await book({ owner, ...readPeriod(from, until, Date.now()) });
  const { id } = reservation;
  const what = describeReservation(reservation);
  recordHistory(request.caller, { action: 'reserve', detail: `${id} ${what}` });
  process.stdout.write(`Reservation ${id}: ${ownBoardName()} is reserved ${what}\n`);
  if (!namesOnKeys().has(owner)) process.stdout.write(`No key belongs to ${owner} yet.\n`);
}

async function readListing({ lab, caller }: Request): Promise<Listing> {
  if (lab === undefined) {
    const reservations = readReservations().map((one) => ({ ...one, board: ownBoardName() }));
    return { reservations, failures: [] };
  }
  const words = ['reservations', '--json'];
  const answers = await Promise.all(
    boardsOf(lab).map(async (board) => ({ board, ...(await askBoard({ board, caller, words })) })),
  );
  const reservations = answers.flatMap(({ board, output }) =>
    vetReservations(parseJson(output)).map((one) => ({ ...one, board })),
  );
  return {
    reservations: reservations.sort((one, other) => Date.parse(one.from) - Date.parse(other.from)),
    failures: answers.flatMap(({ board, failure }) => (failure ? `${board}: ${failure}` : [])),
  };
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
  if (request.lab === undefined) {
    removeFileOf(id);
    recordHistory(request.caller, { action: 'unreserve', detail });
  } else {
    await runOnBoard(request, found.board, [id]);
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
