// Makes and ends our board's reservations.
import { randomBytes } from 'node:crypto';
import { closeSync, openSync, rmSync } from 'node:fs';
import { replaceFile } from '../../files/replace-file.ts';
import { causeOf, Failure } from '../../text/failure.ts';
import { lockDescriptor } from '../account/flock.ts';
import { makePrivateFolder } from '../account/home.ts';
import type { Reservation } from '../protocol.ts';
import {
  describeReservation,
  isOver,
  readReservationFiles,
  reservationsFolder,
} from './reservations.ts';

const LOCK_WAIT_SECONDS = 30;
/** Every turn reads them all. */
const MAX_RESERVATIONS = 500;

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

export async function reserve(wanted: Omit<Reservation, 'id'>): Promise<Reservation> {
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

/** Returns undefined if there is no such reservation. */
export function unreserve(id: string): Reservation | undefined {
  const { path, reservation } =
    readReservationFiles().find((file) => file.reservation?.id === id) ?? {};
  if (!path || !reservation || isOver(reservation)) return undefined;
  try {
    rmSync(path, { force: true });
  } catch (error) {
    throw new Failure(`cannot remove ${path}: ${causeOf(error)}`);
  }
  return reservation;
}
