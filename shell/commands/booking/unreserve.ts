// unreserve ID
import { Failure } from '../../../text/failure.ts';
import { excerpt } from '../../../text/printable.ts';
import { recordHistory } from '../../account/history.ts';
import { askReservations } from '../../lab/reservations.ts';
import { unreserve } from '../../queue/booking.ts';
import { describeReservation } from '../../queue/reservations.ts';
import { parseArguments, type Request, usageFailure } from '../command.ts';
import { runOnBoard } from '../lab/request.ts';

export async function run(request: Request): Promise<number> {
  const { caller, lab } = request;
  const [id] = parseArguments(request, {}, 1).positionals;
  if (!id) throw usageFailure(request);
  const unknown = `there is no reservation ${excerpt(id)}; see reservations`;
  let ended;
  if (lab === undefined) {
    ended = unreserve(id);
  } else {
    const { reservations, failures } = await askReservations(lab, caller);
    const found = reservations.find((one) => one.id === id);
    if (!found) throw new Failure([unknown, ...failures].join('; '));
    await runOnBoard(request, found.board, [id]);
    ended = found;
  }
  if (!ended) throw new Failure(unknown);
  const detail = `${id} ${describeReservation(ended)}`;
  if (lab === undefined) recordHistory(caller, { action: 'unreserve', detail });
  process.stdout.write(`Ended reservation ${detail}\n`);
  return 0;
}
