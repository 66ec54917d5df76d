import { messageFrame } from '../../text/frames.ts';
import type { SessionEvent } from '../protocol.ts';

export function sendEvent(event: SessionEvent): void {
  process.stdout.write(messageFrame(event));
}

/** Takes what a configured command prints. */
export function sendOutput(chunk: Buffer): void {
  sendEvent({ type: 'output', text: chunk.toString() });
}
