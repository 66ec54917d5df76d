// Only a board's own account can read its configuration and try its lock, so the lab has a shell of
// that account look. That shell gets none of the caller's streams: the caller may yet go elsewhere.
import type { Readable } from 'node:stream';
import { exitOf } from '../../process/exit.ts';
import { causeOf, Failure } from '../../text/failure.ts';
import type { Caller } from '../account/caller.ts';
import type { QueueLine } from '../queue/line.ts';
import { onMessage, type Place } from '../queue/messages.ts';
import { type Published, vetPublished } from '../queue/published.ts';
import { askBoard, type BoardCommand, complaintIn, spawnAsBoard } from './as-board.ts';
import { parseJson } from './vet.ts';

export const PROBE_COMMAND = 'probe';
/** Longer than a configuration may take to load. */
const ANSWER_SECONDS = 40;
const MAX_COMPLAINT_LENGTH = 4096;

/** What `probe` prints, one a line. It goes past `published` only if it was given an arrival. */
export interface ProbeNews {
  readonly published?: Published;
  readonly place?: Place;
  readonly isFree?: true;
}

/** Asks the board what it is like, which also has it publish that. Never rejects. */
export async function describeBoard(board: string, caller: Caller): Promise<Published> {
  const { output, failure } = await askBoard({ board, caller, words: [PROBE_COMMAND] });
  const published = vetPublished((parseJson(output) as ProbeNews | undefined)?.published);
  return (
    published ?? { tags: [], closed: failure ?? 'its answer makes no sense', areTagsUnknown: true }
  );
}

/** Resolves once the board's lock has been found free. */
export function probeUntilFree(
  command: Omit<BoardCommand, 'words'>,
  line: QueueLine,
  signal: AbortSignal,
  onPublished: (published: Published) => void,
): Promise<void> {
  const child = spawnAsBoard({ ...command, words: [PROBE_COMMAND] }, { detached: true });
  let silence: NodeJS.Timeout | undefined;
  let abort = (): void => {};
  return new Promise<void>((resolve, reject) => {
    const fail = (cause: string): void => reject(new Failure(cause));
    abort = (): void => fail('the wait is over');
    signal.addEventListener('abort', abort);
    silence = setTimeout(() => fail('it does not answer'), ANSWER_SECONDS * 1000);
    onMessage<ProbeNews>(child.stdout as Readable, (news) => {
      const published = vetPublished(news.published);
      if (published) onPublished(published);
      if (news.isFree) resolve();
      if (!news.place) return;
      clearTimeout(silence);
      line.notePlace(news.place);
    });
    let errors = '';
    child.stderr?.setEncoding('utf8').on('data', (text: string) => {
      errors = (errors + text).slice(-MAX_COMPLAINT_LENGTH);
    });
    exitOf(child, 'close').then(
      () => fail(complaintIn(errors) || 'its shell ended without an answer'),
      (error: unknown) => fail(`cannot run sudo: ${causeOf(error)}`),
    );
  }).finally(() => {
    clearTimeout(silence);
    signal.removeEventListener('abort', abort);
    // We may not signal another account's process. It ends when its stdin does.
    for (const stream of child.stdio) stream?.destroy();
  });
}
