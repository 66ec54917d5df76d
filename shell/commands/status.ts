// status [--json|--metrics], on a board or a lab.
import { within } from '../../process/deadline.ts';
import { formatJson } from '../../text/json.ts';
import { formatStatus } from '../../text/status.ts';
import { closedReason } from '../account/closure.ts';
import { ownBoardName } from '../account/membership.ts';
import { formatMetrics } from '../health/metrics.ts';
import { readLabStatus, readQueues } from '../lab/status.ts';
import { readPowerState } from '../power/state.ts';
import type { BoardHolder, BoardStatus, LabStatus } from '../protocol.ts';
import { outsideHolder } from '../queue/board-lock.ts';
import { settingsFor, tryPublishing } from '../queue/lab-settings.ts';
import { publish } from '../queue/published.ts';
import { readReservations } from '../queue/reservations.ts';
import { findHolder } from '../queue/survey.ts';
import { parseArguments, type Request, usageFailure } from './command.ts';

const FLAGS = { json: { type: 'boolean' }, metrics: { type: 'boolean' } } as const;

/** A configuration that hangs costs the status its tags, and no more. */
const CONFIGURATION_MS = 5000;

function publicPart({ user, since, from, label, until }: BoardHolder): BoardHolder {
  return { user, since, from, label, until };
}

async function readBoardStatus(request: Request): Promise<BoardStatus> {
  const facts = await within(CONFIGURATION_MS, publish(request.config()));
  const settings = facts && (await request.config().then(settingsFor, () => undefined));
  const queues = await readQueues(request.caller, { facts, settings });
  const holder = (await findHolder()) ?? (await outsideHolder());
  return {
    holder: holder ? publicPart(holder) : null,
    ...queues.at(ownBoardName()),
    closed: closedReason(),
    power: readPowerState(),
    tags: facts?.tags ?? [],
    reservation: readReservations()[0],
  };
}

/** A lone board is a lab of one. */
function asLab(status: BoardStatus | LabStatus): LabStatus {
  return 'boards' in status ? status : { boards: [{ ...status, name: ownBoardName() }], queue: [] };
}

export async function run(request: Request): Promise<number> {
  const { lab, caller } = request;
  const { json, metrics } = parseArguments(request, FLAGS).values;
  if (json && metrics) throw usageFailure(request);
  if (lab !== undefined) await tryPublishing(lab);
  const status = await (lab === undefined ? readBoardStatus(request) : readLabStatus(lab, caller));
  if (json) process.stdout.write(formatJson(status));
  else process.stdout.write(metrics ? formatMetrics(asLab(status)) : formatStatus([asLab(status)]));
  return 0;
}
