// One health check, in its turn: power, health_cmd, and then the board is closed or opened.
import { causeOf, Failure } from '../../text/failure.ts';
import type { ActionOutput } from '../account/action.ts';
import { readClosure } from '../account/closure.ts';
import type { ShellConfig } from '../account/config.ts';
import { SessionLog } from '../console/log-file.ts';
import { RecentOutput } from '../console/recent-output.ts';
import { restoreBoard } from '../console/restore.ts';
import { readPowerState } from '../power/state.ts';
import { applyPower } from '../power/switch.ts';
import { closeBoard, openBoard } from '../queue/service.ts';
import type { Turn } from '../queue/turn.ts';
import { withoutUsersUploads } from '../upload/set-aside.ts';
import { runHealthCommand } from './probe.ts';

/** Resolves to why the board failed, if it did. A board that was off is switched off again. */
async function findFault(
  config: ShellConfig,
  turn: Turn,
  output: ActionOutput,
): Promise<string | undefined> {
  const { on_cmd, off_cmd } = config.commands;
  const wasOff = readPowerState() === 'off';
  try {
    if (on_cmd !== '') await applyPower('on', config, turn, output);
    await restoreBoard(config, turn, output);
  } catch (error) {
    return causeOf(error);
  }
  const fault = await withoutUsersUploads(() => runHealthCommand(config, turn, output));
  if (wasOff && on_cmd !== '' && off_cmd !== '') {
    // Users can boot a board that does not go off, so that is no reason to close it.
    await applyPower('off', config, turn, output).catch((error: unknown) => {
      turn.notify(causeOf(error));
    });
  }
  return fault;
}

/** An admin's closure is never replaced or lifted. Throws if the check failed. */
async function actOn(fault: string | undefined, { caller }: Turn): Promise<string> {
  const closure = readClosure();
  if (fault !== undefined) {
    const reason = `health check failed: ${fault}`;
    if (closure?.by !== 'admin') await closeBoard(caller, { reason, by: 'health' });
    throw new Failure(`${reason}; the board is closed`);
  }
  if (!closure) return 'The board is healthy.';
  if (closure.by === 'admin') return 'The board is healthy, but stays closed until you say open.';
  await openBoard(caller);
  return 'The board is healthy, and open again.';
}

export async function checkBoard(config: ShellConfig, turn: Turn): Promise<void> {
  const recent = new RecentOutput(config.logBytes);
  const fault = await findFault(config, turn, (chunk) => {
    recent.append(chunk);
    process.stdout.write(chunk);
  });
  await new SessionLog(turn, recent, config).save();
  // A check that was kicked, or whose admin left, says nothing about the board.
  turn.presence.signal.throwIfAborted();
  process.stdout.write(`${await actOn(fault, turn)}\n`);
}
