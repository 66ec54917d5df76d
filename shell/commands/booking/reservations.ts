// reservations [--json]
import { Failure } from '../../../text/failure.ts';
import { formatJson } from '../../../text/json.ts';
import { formatTable } from '../../../text/table.ts';
import { formatLocalTime } from '../../../text/time.ts';
import { askReservations, type BoardReservations } from '../../lab/reservations.ts';
import { ownBoardName } from '../../account/membership.ts';
import { readReservations } from '../../queue/reservations.ts';
import { parseArguments, type Request } from '../command.ts';

function ownReservations(): BoardReservations {
  const board = ownBoardName();
  return { reservations: readReservations().map((one) => ({ ...one, board })), failures: [] };
}

export async function run(request: Request): Promise<number> {
  const { caller, lab } = request;
  const { json } = parseArguments(request, { json: { type: 'boolean' } }).values;
  const { reservations, failures } =
    lab === undefined ? ownReservations() : await askReservations(lab, caller);
  const rows = reservations.map(({ id, board, owner, from, until }) => [
    ...[id, board, owner],
    ...[from, until].map(formatLocalTime),
  ]);
  const heading = ['ID', 'BOARD', 'FOR', 'FROM', 'UNTIL'];
  process.stdout.write(json ? formatJson(reservations) : formatTable([heading, ...rows]));
  if (failures.length > 0) throw new Failure(`this list lacks ${failures.join('; ')}`);
  return 0;
}
