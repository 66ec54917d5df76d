// The rule for who is next. Every shell applies it to the same tickets, so all agree without talking.

export interface Ranked {
  /** Nanoseconds since the server's boot, padded so that they sort as text. */
  readonly arrival: string;
}

/** Those of a board's `waiters` who get it before `own` does, the next one first. */
export function servedBefore<Other extends Ranked>(
  own: Ranked,
  waiters: readonly Other[],
): Other[] {
  return waiters
    .filter(({ arrival }) => arrival < own.arrival)
    .sort(
      (one, other) => Number(one.arrival > other.arrival) - Number(one.arrival < other.arrival),
    );
}
