#!/usr/bin/env node
// The only file that owns the process: its streams, its signals and its exit.
import { discardDrafts } from '../files/replace-file.ts';
import { statusOfSignal } from '../process/exit.ts';
import { flushOutput } from '../process/output.ts';
import { debug, isDebugging } from '../text/debug.ts';
import { errorCode, Failure, isBug, reportFailure } from '../text/failure.ts';
import { run } from './cli/run.ts';
import { Io } from './runtime/io.ts';
import { Scope } from './runtime/scope.ts';

const scope = new Scope(new Io(process));

/** Only the first cause is reported: closing the scope makes whatever still runs fail too. */
function end(cause: unknown, exit: () => Promise<void> | void): void {
  if (!scope.signal.aborted) void scope.close(cause).then(discardDrafts).then(exit);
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
  if (isBug(error) && !isDebugging())
    scope.io.announce('this is a bug in novaboot; --debug shows where');
  return status;
}

function fail(error: unknown): void {
  end(error, () => exitWith(report(error)));
}

for (const signal of ['SIGHUP', 'SIGINT', 'SIGQUIT', 'SIGTERM'] as const) {
  process.on(signal, () => {
    if (scope.io.isTerminalLent && (signal === 'SIGINT' || signal === 'SIGQUIT')) return;
    // Dying of the signal itself tells a calling shell to stop its loop too.
    end(new Failure(`ended by ${signal}`, statusOfSignal(signal)), () => {
      process.removeAllListeners(signal).kill(process.pid, signal);
    });
  });
}
process.stdout.on('error', fail);
process.stderr.on('error', () => {});
process.on('uncaughtException', fail);
run(scope, process.argv.slice(2)).then((status) => end(undefined, () => exitWith(status)), fail);
