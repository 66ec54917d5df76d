// Usage: power-service.cjs on|off
// The start and stop of novaboot-power@.service: runs the shell, and tells systemd how it went.
import { finished } from 'node:stream/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import notify from 'systemd-notify';
import { within } from '../process/deadline.ts';
import { describeExit, exitOf } from '../process/exit.ts';
import { ownProgram } from '../process/installation.ts';
import { spawn } from '../process/spawn.ts';
import { tellOfFailedOff } from '../shell/power/alarms.ts';
import { askHelper } from '../shell/power/systemd.ts';
import { MESSAGE_PREFIX } from '../shell/protocol.ts';
import { reportFailure } from '../text/failure.ts';
import { excerpt, printable } from '../text/printable.ts';

const KEPT_CHARACTERS = 4096;
const LAST_WORDS_MS = 1000;
const LEAVING_SECONDS = 15;
/** Nobody watches a delayed power-off, and a power strip may be busy with another board. */
const OFF_RETRY_PAUSES_MS = [1000, 4000];

/** The shell's own message, and the last thing that the command said before it. */
function causeIn(errors: string): string | undefined {
  const lines = errors.split('\n').filter((line) => line.trim() !== '');
  const verdict = lines.findLast((line) => line.startsWith(MESSAGE_PREFIX));
  const lastWords = lines.findLast((line) => line !== verdict);
  if (!verdict) return undefined;
  return verdict.slice(MESSAGE_PREFIX.length) + (lastWords ? `: ${lastWords.trim()}` : '');
}

/** Resolves to the cause of a failure. */
async function runShell(state: string): Promise<string | undefined> {
  const [node, script] = ownProgram('novaboot-shell');
  const shell = spawn(node, [script, state], { stdio: ['ignore', 'pipe', 'pipe'] });
  const streams = [shell.stdout, shell.stderr];
  let output = '';
  for (const stream of streams) {
    stream.setEncoding('utf8').on('data', (chunk: string) => {
      process.stderr.write(chunk);
      output = (output + chunk).slice(-KEPT_CHARACTERS);
    });
  }
  const exit = await exitOf(shell);
  if (exit.status === 0) return undefined;
  await within(LAST_WORDS_MS, Promise.all(streams.map((stream) => finished(stream))));
  return causeIn(output) ?? `${state}_cmd ${describeExit(exit)}`;
}

async function switchTo(state: string): Promise<string | undefined> {
  let fault = await runShell(state);
  for (const pause of state === 'off' ? OFF_RETRY_PAUSES_MS : []) {
    if (fault === undefined) break;
    await sleep(pause);
    fault = await runShell(state);
  }
  return fault;
}

async function main(state: string): Promise<number> {
  const stopped = new Promise<string>((resolve) =>
    process.on('SIGTERM', () => resolve(`${state}_cmd timed out or was interrupted`)),
  );
  await notify({ status: `Running ${state}_cmd` });
  const fault = await Promise.race([switchTo(state), stopped]);
  const status = fault ? excerpt(printable(fault), 500) : `The board is ${state}`;
  await notify({ status, ready: !fault && state === 'on' });
  if (fault && state === 'off') {
    // systemd ends all that is still in this service when we exit.
    await askHelper('outlive-login', LEAVING_SECONDS);
    await tellOfFailedOff(fault);
  }
  return fault ? 1 : 0;
}

// We exit outright: on_cmd's daemons keep our pipes open, and systemd ends a command that hangs.
void main(process.argv[2] ?? '')
  .catch((error: unknown) => reportFailure('novaboot-power', error))
  .then((status) => process.exit(status));
