// status [--json|--metrics]
import { formatJson } from '../../../text/json.ts';
import { formatTable } from '../../../text/table.ts';
import { formatLocalTime } from '../../../text/time.ts';
import { formatMetrics } from '../../health/metrics.ts';
import { type LabBoardStatus, readLabStatus } from '../../lab/status.ts';
import type { BoardUser, LabStatus } from '../../protocol.ts';
import { tryPublishing } from '../../queue/lab-settings.ts';
import { describeReservation } from '../../queue/reservations.ts';
import type { Request } from '../command.ts';
import { statusFormOf } from '../status-form.ts';
import { labOfRequest } from './request.ts';

const NAMES_SHOWN = 3;

function summarise(queue: readonly BoardUser[]): string {
  const names = queue.slice(0, NAMES_SHOWN).map(({ user }) => user);
  return [...names, ...(queue.length > NAMES_SHOWN ? [`+${queue.length - NAMES_SHOWN}`] : [])].join(
    ' ',
  );
}

function rowOf({ name, tags = [], holder, queue, closed, power }: LabBoardStatus): string[] {
  const state = closed === null ? '(free)' : '(closed)';
  const since = holder ? formatLocalTime(holder.since) : '-';
  return [
    name,
    tags.join(',') || '-',
    holder?.user ?? state,
    since,
    power,
    summarise(queue) || '-',
  ];
}

function formatStatus({ boards, queue }: LabStatus): string {
  const heading = ['BOARD', 'TAGS', 'HOLDER', 'SINCE', 'POWER', 'QUEUE'];
  const remarks = [
    ...boards.flatMap(({ name, closed }) =>
      closed === null ? [] : [['Closed:', `${name}: ${closed}`]],
    ),
    ...boards.flatMap(({ name, reservation }) =>
      reservation ? [['Reserved:', `${name}: ${describeReservation(reservation)}`]] : [],
    ),
    ...queue.map(({ user, since, from, tags = [] }, index) => {
      const filter = tags.length > 0 ? `, for ${tags.join(',')}` : '';
      return [
        `Queue ${index + 1}:`,
        `${user}, since ${formatLocalTime(since)}, from ${from}${filter}`,
      ];
    }),
  ];
  return formatTable([heading, ...boards.map(rowOf)]) + formatTable(remarks);
}

export async function run(request: Request): Promise<number> {
  const form = statusFormOf(request);
  const lab = labOfRequest(request);
  await tryPublishing(lab);
  const status = await readLabStatus(lab, request.caller);
  const formats = { text: formatStatus, json: formatJson, metrics: formatMetrics };
  process.stdout.write(formats[form](status));
  return 0;
}
