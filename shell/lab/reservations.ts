// The reservations of all of a lab's boards. Each board keeps its own.
import type { Caller } from '../account/caller.ts';
import { boardsOf } from '../account/membership.ts';
import type { Reservation } from '../protocol.ts';
import { vetReservations } from '../queue/reservations.ts';
import { askBoard } from './as-board.ts';
import { parseJson } from './vet.ts';

export interface BoardReservations {
  /** The earliest first. */
  readonly reservations: readonly (Reservation & { readonly board: string })[];
  /** For each board that did not answer, its name and why. */
  readonly failures: readonly string[];
}

export async function askReservations(lab: string, caller: Caller): Promise<BoardReservations> {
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
