// Tickets stand in order of arrival, which need not be the order of service. So the waiter at the
// front applies the rule, and calls whoever is next to step in front of it.
import { within } from '../../process/deadline.ts';
import { closingOf } from './messages.ts';
import { callTicket, formatArrival, type Ticket } from './tickets.ts';

/** After this long, the one who was called is taken for frozen, or for an older shell. */
const ANSWER_MS = 2000;
/** In nanoseconds. Small steps in a wide gap leave room for many who are called in a row. */
const [GAP, STEP] = [1_000_000n, 1000n];

/** A job that has all its boards stands here at each, where nobody can get in front of it. */
export const FIRST_PLACE = formatArrival(1n);

/** Just in front of `own`, and if there is room, behind the holder. */
function placeBefore(own: string, holder: string | undefined): string {
  const [end, held] = [BigInt(own), BigInt(holder ?? 0)];
  const start = held > end - GAP && held < end - 1n ? held : end - GAP;
  const step = end - start > 2n * STEP ? STEP : (end - start) / 2n;
  return formatArrival(start + step > 1n ? start + step : 2n);
}

/** Resolves once the ticket has moved or gone, or has had its time to. */
export async function callForward(
  ticket: Ticket,
  { own, holder, isFree }: { own: string; holder?: string; isFree: boolean },
): Promise<void> {
  const request = { type: 'advance', arrival: placeBefore(own, holder), isFree } as const;
  const socket = await callTicket(ticket, request, AbortSignal.timeout(ANSWER_MS)).catch(() => {});
  if (socket) await within(ANSWER_MS, closingOf(socket.resume()));
  socket?.destroy();
}

/** The waiter at the front is the first of those ahead, or the second if the first is a holder. */
export async function alertFront(ahead: readonly Ticket[]): Promise<void> {
  const alerted = new Set<string>();
  for (const ticket of ahead) {
    if (!alerted.has(ticket.arrival) && alerted.size === 2) return;
    const signal = AbortSignal.timeout(ANSWER_MS);
    const socket = await callTicket(ticket, { type: 'reconsider' }, signal).catch(() => {});
    if (socket?.end().resume()) alerted.add(ticket.arrival);
  }
}
