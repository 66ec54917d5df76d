#!/usr/bin/env node
import { statusOfSignal } from '../process/exit.ts';
import { flushOutput } from '../process/output.ts';
import { debug, isDebugging } from '../text/debug.ts';
import { errorCode, isBug, reportFailure } from '../text/failure.ts';
import { cleanUp } from './ground/cleanup.ts';
import { say } from './ground/messages.ts';
import { run } from './cli/run.ts';

let isEnding = false;

/** Only the first cause is reported: cleaning up makes whatever still runs fail too. */
function end(exit: () => Promise<void> | void): void {
  if (isEnding) return;
  isEnding = true;
  void cleanUp().then(exit);
}

async function exitWith(status: number): Promise<void> {
  debug(`exit ${status}`);
  await flushOutput();
  process.exit(status);
}

function report(error: unknown): number {
  // Our reader has gone, as in `novaboot --dump | head`.
  if (errorCode(error) === 'EPIPE') return statusOfSignal('SIGPIPE');
  const status = reportFailure('novaboot', error);
  if (isBug(error) && !isDebugging()) say('this is a bug in novaboot; --debug shows where');
  return status;
}

function fail(error: unknown): void {
  end(() => exitWith(report(error)));
}

/** Dying of the signal itself tells a calling shell to stop its loop too. */
function dieOf(signal: NodeJS.Signals): void {
  process.removeAllListeners(signal).kill(process.pid, signal);
}

for (const signal of ['SIGHUP', 'SIGINT', 'SIGQUIT', 'SIGTERM'] as const) {
  process.on(signal, () => end(() => dieOf(signal)));
}
process.stdout.on('error', fail);
process.stderr.on('error', () => {});
process.on('uncaughtException', fail);
run(process.argv.slice(2)).then((status) => end(() => exitWith(status)), fail);
