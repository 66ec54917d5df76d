// status [--json|--metrics]
import { within } from '../../process/deadline.ts';
import { formatJson } from '../../text/json.ts';
import { formatTable } from '../../text/table.ts';
import { formatLocalTime } from '../../text/time.ts';
import { closedReason } from '../account/closure.ts';
import { ownBoardName } from '../account/membership.ts';
import { formatMetrics } from '../health/metrics.ts';
import { readQueues } from '../lab/status.ts';
import { readPowerState } from '../power/state.ts';
import type { BoardStatus, BoardUser } from '../protocol.ts';
import { outsideHolder } from '../queue/board-lock.ts';
import { settingsFor } from '../queue/lab-settings.ts';
import { publish } from '../queue/published.ts';
import { describeReservation, readReservations } from '../queue/reservations.ts';
import { findHolder } from '../queue/survey.ts';
import type { Request } from './command.ts';
import { statusFormOf } from './status-form.ts';

/** A configuration that hangs costs the status its tags, and no more. */
const CONFIGURATION_MS = 5000;

function publicPart({ user, since, from }: BoardUser): BoardUser {
  return { user, since, from };
}

async function readStatus(request: Request): Promise<BoardStatus> {
  const facts = await within(CONFIGURATION_MS, publish(request.config()));
  const settings = facts && (await request.config().then(settingsFor, () => undefined));
  const queues = await readQueues(request.caller, { facts, settings });
  const holder = (await findHolder()) ?? (await outsideHolder());
  return {
    holder: holder ? publicPart(holder) : null,
    queue: queues.at(ownBoardName()),
    closed: closedReason(),
    power: readPowerState(),
    tags: facts?.tags ?? [],
    reservation: readReservations()[0],
  };
}

function formatStatus(status: BoardStatus): string {
  const { holder, queue, closed, power, tags = [], reservation } = status;
  const describe = ({ user, since, from }: BoardUser): string =>
    `${user}, since ${formatLocalTime(since)}, from ${from}`;
  return formatTable([
    ['Holder:', holder ? describe(holder) : 'nobody; the board is free'],
    ...queue.map((waiter, index) => [`Queue ${index + 1}:`, describe(waiter)]),
    ...(closed === null ? [] : [['Closed:', closed]]),
    ...(reservation ? [['Reserved:', describeReservation(reservation)]] : []),
    ['Power:', power],
    ...(tags.length === 0 ? [] : [['Tags:', tags.join(' ')]]),
  ]);
}

export async function run(request: Request): Promise<number> {
  const form = statusFormOf(request);
  const status = await readStatus(request);
  const formats = {
    text: () => formatStatus(status),
    json: () => formatJson(status),
    metrics: () => formatMetrics({ boards: [{ ...status, name: ownBoardName() }], queue: [] }),
  };
  process.stdout.write(formats[form]());
  return 0;
}
