// --remote-expect: the target is ours once a text has arrived.
import { toBytes } from '../../text/bytes.ts';
import { Failure } from '../../text/failure.ts';
import type { Dialogue } from '../console/dialogue.ts';
import { matching } from '../console/matcher.ts';
import { ExitStatus } from '../ground/exit-status.ts';
import type { OwnershipRequest } from '../options/requests/ownership.ts';

export async function awaitOwnership(dialogue: Dialogue, request: OwnershipRequest): Promise<void> {
  const { text = dialogue.console.greeting, isSilent, timeoutSeconds = Infinity } = request;
  if (text === undefined) return;
  if (isSilent) dialogue.hide();
  const outcome = await dialogue.expect(matching(toBytes(text), true), {
    timeoutMs: timeoutSeconds * 1000,
  });
  if (isSilent) dialogue.reveal();
  if (outcome === 'closed') throw await dialogue.closedBefore(`"${text}" arrived`);
  if (outcome === 'timeout') {
    throw new Failure(`"${text}" did not arrive within ${timeoutSeconds} s`, ExitStatus.noBoard);
  }
}
