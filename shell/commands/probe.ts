// probe
// For a lab's shell alone: see lab/probe.ts.
import { closeSync } from 'node:fs';
import { Failure } from '../../text/failure.ts';
import { formatJson } from '../../text/json.ts';
import { fromLab } from '../account/from-lab.ts';
import { Presence } from '../account/presence.ts';
import type { ProbeNews } from '../lab/probe.ts';
import { NOT_ALLOWED } from '../protocol.ts';
import type { Place } from '../queue/messages.ts';
import { publish } from '../queue/published.ts';
import { waitForLock } from '../queue/queue.ts';
import type { Request } from './command.ts';

function tell(news: ProbeNews): void {
  process.stdout.write(formatJson(news));
}

export async function run(request: Request): Promise<number> {
  const passed = fromLab();
  if (!passed) throw new Failure(`${NOT_ALLOWED}: ${request.name} (only a lab sends it)`);
  const { arrival } = passed;
  tell({ published: await publish(request.config()) });
  if (arrival === undefined) return 0;

  const presence = new Presence();
  presence.leaveWhen(new Promise((resolve) => process.stdin.on('close', resolve).resume()));
  const onPlace = (place: Place): void => tell({ place });
  const { lock } = waitForLock(
    { user: request.caller.name, presence, onPlace },
    { ticket: { arrival } },
  );
  closeSync(await lock);
  tell({ isFree: true });
  return 0;
}
