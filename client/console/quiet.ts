import { within } from '../../process/deadline.ts';
import type { Dialogue } from './dialogue.ts';

export interface QuietWait {
  readonly quietMs: number;
  readonly limitMs: number;
  /** Asked after each chunk. True ends the wait. */
  readonly isEnough: (bytes: string) => boolean;
}

/** Lets the console print until it pauses or closes, without consuming any of it. */
export async function untilQuiet(dialogue: Dialogue, wait: QuietWait): Promise<void> {
  let finish = (): void => {};
  const finished = new Promise<void>((resolve) => (finish = resolve));
  const quiet = setTimeout(finish, wait.quietMs);
  const stopListening = dialogue.onOutput((bytes) => {
    quiet.refresh();
    if (wait.isEnough(bytes)) finish();
  });
  await within(wait.limitMs, Promise.race([finished, dialogue.outputEnded.raised]));
  clearTimeout(quiet);
  stopListening();
}
