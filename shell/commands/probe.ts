// probe
// For a lab's shell alone: see lab/probe.ts.
import { closeSync } from 'node:fs';
import { Failure } from '../../text/failure.ts';
import { formatJson } from '../../text/json.ts';
import { labHandOver } from '../account/hand-over.ts';
import { Presence } from '../account/presence.ts';
import type { ProbeNews } from '../lab/probe.ts';
import type { Place } from '../lease/messages.ts';
import { publish } from '../lease/published.ts';
import { waitForLock } from '../lease/queue.ts';
import { NOT_ALLOWED } from '../protocol.ts';
import type { Request } from './command.ts';

function tell(news: ProbeNews): void {
  process.stdout.write(formatJson(news));
}

export async function run(request: Request): Promise<number> {
  const handOver = labHandOver();
  if (!handOver) throw new Failure(`${NOT_ALLOWED}: ${request.name} (only a lab sends it)`);
  const { arrival } = handOver;
  tell({ published: await publish(request.config()) });
  if (arrival === undefined) return 0;

  const presence = new Presence();
  presence.leaveWhen(new Promise((resolve) => process.stdin.on('close', resolve).resume()));
  const onPlace = (place: Place): void => tell({ place });
  closeSync(await waitForLock({ arrival, user: request.caller.name, presence, onPlace }).lock);
  tell({ isFree: true });
  return 0;
}
