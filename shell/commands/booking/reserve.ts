// reserve USER|@GROUP FROM UNTIL
import { recordHistory } from '../../account/history.ts';
import { readGroups } from '../../keys/groups.ts';
import { namesOnKeys } from '../../keys/key-file.ts';
import { readUserName } from '../../keys/user-name.ts';
import { reserve } from '../../queue/booking.ts';
import { ownBoardName } from '../../account/membership.ts';
import { describeReservation } from '../../queue/reservations.ts';
import { parseArguments, type Request, usageFailure } from '../command.ts';
import { readPeriod } from './period.ts';

export async function run(request: Request): Promise<number> {
  const [typed, from, until] = parseArguments(request, {}, 3).positionals;
  if (!typed || !from || !until) throw usageFailure(request);
  if (typed.startsWith('@') && readGroups(typed).length !== 1) throw usageFailure(request);
  const owner = readUserName(typed);
  const reservation = await reserve({ owner, ...readPeriod(from, until, Date.now()) });
  const { id } = reservation;
  const what = describeReservation(reservation);
  recordHistory(request.caller, { action: 'reserve', detail: `${id} ${what}` });
  process.stdout.write(`Reservation ${id}: ${ownBoardName()} is reserved ${what}\n`);
  if (!namesOnKeys().has(owner)) process.stdout.write(`No key belongs to ${owner} yet.\n`);
  return 0;
}
