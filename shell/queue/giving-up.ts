// Who has left a queue without a turn. It is the figure that tells an admin of too few boards.

/** A shell has one wait. */
let isServedElsewhere = false;

/** The caller has got another board of a pool. */
export function noteServedElsewhere(): void {
  isServedElsewhere = true;
}

export function wasServedElsewhere(): boolean {
  return isServedElsewhere;
}
