// --repeat: many boots in one turn, and a count of their verdicts.
import { Failure } from '../../text/failure.ts';
import type { Board } from '../board/board.ts';
import { ExitStatus, isLabFault } from '../runtime/exit-status.ts';
import type { Report } from './report.ts';

const VERDICTS: Readonly<Record<number, string>> = {
  0: 'passed',
  [ExitStatus.bootFailed]: 'failed',
  [ExitStatus.timeout]: 'timed out',
  [ExitStatus.commandFailed]: 'had a failed step',
};
const MOST_LAB_FAULTS_IN_A_ROW = 3;

/** A boot that the lab cuts short has no verdict, and is made again: in a new turn, if need be. */
export async function repeatBoots(
  board: Board,
  count: number,
  report: Report,
  bootAndUse: () => Promise<unknown>,
): Promise<void> {
  const { scope } = board;
  const statuses: number[] = [];
  let [first, cutShort, inARow]: [Failure | undefined, number, number] = [undefined, 0, 0];
  const summary = (): string => {
    const counts = Object.entries(VERDICTS).flatMap(([status, words]) => {
      const { length } = statuses.filter((one) => one === Number(status));
      return length > 0 || status === '0' ? `${length} ${words}` : [];
    });
    const more = cutShort > 0 ? `; the lab cut ${cutShort} more short` : '';
    return `${statuses.length} of ${count} boots: ${counts.join(', ')}${more}`;
  };
  // Whoever stops a long chase with Ctrl-C still wants the count.
  const tell = (): void => scope.io.say(summary());
  scope.signal.addEventListener('abort', tell);
  try {
    while (statuses.length < count) {
      const name = `boot ${statuses.length + 1}`;
      const error = await bootAndUse().then(
        () => undefined,
        (cause: unknown) => (cause instanceof Failure ? cause : Promise.reject(cause as Error)),
      );
      scope.signal.throwIfAborted();
      if (isLabFault(error) && !board.seenFailure && ++inARow < MOST_LAB_FAULTS_IN_A_ROW) {
        scope.io.say(`${name} was cut short, and is made again: ${error.message}`);
        cutShort++;
        report.endBoot();
        continue;
      }
      // A fault that the kernel has shown counts, whatever ended the boot.
      const status = isLabFault(error) && board.seenFailure ? ExitStatus.bootFailed : error?.status;
      if (error && !VERDICTS[status ?? 0]) throw error;
      inARow = 0;
      statuses.push(status ?? 0);
      scope.io.say(`${name} of ${count}: ${error?.message ?? 'passed'}`);
      report.endBoot(name, error);
      if (error) first ??= new Failure(`the first to fail was ${name}: ${error.message}`, status);
    }
  } catch (error) {
    // A verdict is worth more than what kept us from getting the rest.
    if (!first || scope.signal.aborted || !(error instanceof Failure)) throw error;
    scope.io.say(error.message);
  } finally {
    scope.signal.removeEventListener('abort', tell);
    if (!scope.signal.aborted) tell();
  }
  if (first) throw first;
}
