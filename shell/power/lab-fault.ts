// A lab fault is a failure of the board or its wiring, and not of what the user boots. A report
// decides nothing, since any user can make one up: it only has health_cmd look at the board.
import { causeOf } from '../../text/failure.ts';
import { excerpt, printable } from '../../text/printable.ts';
import type { Caller } from '../account/caller.ts';
import type { ShellConfig } from '../account/config.ts';
import { recordHistory } from '../account/history.ts';
import { statePath } from '../account/home.ts';
import { outliveLogin } from './logout.ts';
import { startUnattended } from './unattended.ts';

/** Who runs a check that no admin asked for. add-key refuses such a name, so it has no uploads. */
export const HEALTH_USER = '(health)';
export const REPORTER_FLAG = 'reported-by';

let hasReported = false;

/** The check queues for itself. */
async function requestHealthCheck(reporter: string): Promise<void> {
  await outliveLogin();
  const unlessOneWaits = ['flock', '--nonblock', '--close', statePath('health.lock')];
  const command = `health --${REPORTER_FLAG}=${reporter}`;
  startUnattended({ user: HEALTH_USER, command, through: unlessOneWaits });
}

/** Never rejects. `cause` may be a user's text. Only a shell's first report counts. */
export async function reportLabFault(
  caller: Caller,
  config: ShellConfig,
  cause: string,
): Promise<void> {
  if (hasReported) return;
  hasReported = true;
  recordHistory(caller, { action: 'fault', detail: printable(excerpt(cause, 200)) });
  if (config.commands.health_cmd.trim() === '') return;
  await requestHealthCheck(caller.name).catch(() => {});
}

/** Runs a step whose failure is a lab fault. */
export async function asLabStep(
  caller: Caller,
  config: ShellConfig,
  step: () => Promise<void>,
): Promise<void> {
  try {
    await step();
  } catch (error) {
    await reportLabFault(caller, config, causeOf(error));
    throw error;
  }
}
