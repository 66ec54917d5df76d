// --repeat: many boots in one turn, and a count of their verdicts.
import { causeOf, Failure } from '../../text/failure.ts';
import { counted, withFailure } from '../board/retry.ts';
import { ExitStatus } from '../runtime/exit-status.ts';
import type { Scope } from '../runtime/scope.ts';
import type { Verdict } from '../verdict/verdict.ts';
import type { Report } from './report.ts';

const VERDICTS: Readonly<Record<number, string>> = {
  0: 'passed',
  [ExitStatus.bootFailed]: 'failed',
  [ExitStatus.timeout]: 'timed out',
  [ExitStatus.commandFailed]: 'had a failed step',
};
const MOST_LAB_FAULTS_IN_A_ROW = 3;

/**
 * A boot that the lab cuts short has no verdict, and is made again: in a new turn, if need be.
 * Resolves to the verdict of the first boot that has failed, or else of the last.
 */
export async function repeatBoots(
  scope: Scope,
  count: number,
  report: Report,
  bootAndJudge: () => Promise<Verdict>,
): Promise<Verdict> {
  const statuses: number[] = [];
  let first: Verdict | undefined;
  let cutShort = 0;
  let inARow = 0;
  const summary = (): string => {
    const counts = Object.entries(VERDICTS).flatMap(([status, words]) => {
      const { length } = statuses.filter((one) => one === Number(status));
      return length > 0 || status === '0' ? `${length} ${words}` : [];
    });
    const more = cutShort > 0 ? `; the lab cut ${cutShort} more short` : '';
    return `${statuses.length} of ${count} boots: ${counts.join(', ')}${more}`;
  };
  // Whoever stops a long chase with Ctrl-C still wants the count.
  const tell = (): void => scope.io.announce(summary());
  scope.signal.addEventListener('abort', tell);
  for (;;) {
    const name = `boot ${statuses.length + 1}`;
    const verdict = counted(await bootAndJudge());
    const words = verdict.cause ? causeOf(verdict.cause.error) : 'passed';
    scope.signal.throwIfAborted();
    if (verdict.mayRetry && ++inARow < MOST_LAB_FAULTS_IN_A_ROW) {
      scope.io.say(`${name} was cut short, and is made again: ${words}`);
      cutShort++;
      report.discard();
      continue;
    }
    const isCounted = verdict.status in VERDICTS;
    report.add(verdict, name);
    if (isCounted) statuses.push(verdict.status);
    // A verdict is worth more than what kept us from getting the rest.
    if (isCounted || first) scope.io.say(isCounted ? `${name} of ${count}: ${words}` : words);
    if (isCounted && verdict.cause) {
      const message = `the first to fail was ${name}: ${words}`;
      first ??= withFailure(verdict, new Failure(message, verdict.status));
    }
    inARow = 0;
    if (isCounted && statuses.length < count) continue;
    scope.signal.removeEventListener('abort', tell);
    tell();
    return first ?? verdict;
  }
}
