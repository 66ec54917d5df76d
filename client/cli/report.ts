// --junit: the report is written however the run ends.
import { existsSync, statSync } from 'node:fs';
import { replaceFile } from '../../files/replace-file.ts';
import { causeOf, Failure } from '../../text/failure.ts';
import { onCleanup } from '../ground/cleanup.ts';
import { ExitStatus } from '../ground/exit-status.ts';
import { warn } from '../ground/messages.ts';
import { type ReportRequest, reportRequest } from '../options/requests/system.ts';
import type { Settings } from '../options/settings.ts';
import { Journal } from '../linux/journal.ts';
import { junitXml, type TestSuite } from '../report/junit-xml.ts';
import { suitesOf } from '../report/suites.ts';

const SIGNALS = ['SIGHUP', 'SIGINT', 'SIGQUIT', 'SIGTERM'] as const;

async function write(
  request: ReportRequest,
  { attempt }: Journal,
  error: unknown,
): Promise<TestSuite[]> {
  const suites = suitesOf(attempt, request.steps, error);
  await replaceFile(request.path, junitXml(suites, attempt.startedAt)).catch((cause: unknown) => {
    throw new Failure(`--junit: cannot write ${request.path}: ${causeOf(cause)}`);
  });
  return suites;
}

/** Finds a wrong path early, and keeps an earlier run's report from outliving a SIGKILL. */
async function writePlaceholder(request: ReportRequest): Promise<void> {
  const file = existsSync(request.path) ? statSync(request.path) : undefined;
  if (file && !file.isFile() && !file.isDirectory()) return;
  const killed = new Failure('novaboot was killed, or is still running');
  await write(request, new Journal(), killed).catch((error: unknown) => {
    throw new Failure(causeOf(error), ExitStatus.usage);
  });
}

function warnOfFailedResults(suites: readonly TestSuite[], path: string): void {
  const failed = suites
    .flatMap(({ cases }) => cases)
    .filter((one) => one.outcome?.kind === 'failure');
  if (failed.length > 0) warn(`${failed.length} of the TAP results in ${path} failed`);
}

/** Runs all that follows the reading of options, and reports on it however it ends. */
export async function withReport(
  settings: Settings,
  work: (journal: Journal) => Promise<number>,
): Promise<number> {
  const request = reportRequest(settings);
  const journal = new Journal(request !== undefined);
  if (!request) return work(journal);
  await writePlaceholder(request);

  // The first cause wins: cleaning up breaks what is running, which would look like a lab fault.
  let written: Promise<unknown> | undefined;
  const reportFailure = (error: unknown): void => {
    written ??= write(request, journal, error).catch((cause: unknown) => warn(causeOf(cause)));
  };
  for (const signal of SIGNALS)
    process.prependListener(signal, () => reportFailure(new Failure(`ended by ${signal}`)));
  process.on('uncaughtExceptionMonitor', reportFailure);
  process.stdout.prependListener('error', reportFailure);
  onCleanup(() => written);
  const status = await work(journal).catch((error: unknown) => {
    reportFailure(error);
    throw error;
  });
  if (status === 0) {
    written ??= write(request, journal, undefined).then((suites) =>
      warnOfFailedResults(suites, request.path),
    );
  } else {
    journal.attempt.boot.end();
    const message = `the command of --hold exited with status ${status}`;
    reportFailure(new Failure(message, ExitStatus.commandFailed));
  }
  await written;
  return status;
}
