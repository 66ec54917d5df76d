// A board's own commands, on its lab: reset, on, off, watch, health and check
import type { Readable } from 'node:stream';
import { finished } from 'node:stream/promises';
import { exitOf } from '../../../process/exit.ts';
import { debug } from '../../../text/debug.ts';
import { causeOf, Failure } from '../../../text/failure.ts';
import { Presence } from '../../account/presence.ts';
import { defuseTerminalOutput } from '../../console/defuse.ts';
import { spawnAsBoard } from '../../lab/as-board.ts';
import { heldBoard } from '../../lab/take-board.ts';
import { COMMAND } from '../../protocol.ts';
import { memberOf } from '../../queue/access.ts';
import { lendStage } from '../../upload/lab-stage.ts';
import { boardsAsked } from '../boards-asked.ts';
import { type Request, usageFailure } from '../command.ts';
import { run as runOnHeld } from './held.ts';

const PARENT_CHECK_MS = 1000;
const SWITCHES: readonly string[] = [COMMAND.reset, COMMAND.on, COMMAND.off];

/** The board gets neither the caller's input nor its terminal, and what it prints is defused. */
async function relay({ caller, name }: Request, board: string, flags: string[]): Promise<number> {
  const presence = new Presence();
  presence.checkParentEvery(PARENT_CHECK_MS);
  const { groups } = await memberOf(caller);
  const turn = { since: new Date().toISOString(), groups, isNamed: true };
  const child = spawnAsBoard(
    { board, caller, words: [name, ...flags], ...turn },
    { stdio: ['ignore', 'pipe', 'pipe'], detached: true },
  );
  const defused = (stream: Readable | null): Readable | undefined =>
    stream?.pipe(defuseTerminalOutput());
  const output = flags.includes('--raw') ? child.stdout : defused(child.stdout);
  const errors = defused(child.stderr);
  output?.pipe(process.stdout, { end: false });
  errors?.pipe(process.stderr, { end: false });
  const exiting = exitOf(child).catch((error: unknown) => {
    throw new Failure(`cannot run sudo: ${causeOf(error)}; ask the lab's admin`);
  });
  const shown = [output, errors].flatMap((stream) => (stream ? finished(stream) : []));
  const [exit] = (await Promise.race([Promise.all([exiting, ...shown]), presence.ended])) ?? [];
  if (!exit) throw presence.signal.reason;
  return exit.status;
}

/** The board may load the user's files as it starts. */
async function switchBoard(request: Request, board: string): Promise<number> {
  if (board === (await heldBoard())) return runOnHeld({ ...request, args: [] });
  const takeBack = await lendStage(board, request.caller.name).catch((error: unknown) =>
    debug(causeOf(error)),
  );
  return relay(request, board, []).finally(() => takeBack?.());
}

export async function run(request: Request): Promise<number> {
  const { name, args } = request;
  const flags = args.filter((word) => word.startsWith('-'));
  const [board, ...others] = args.filter((word) => !word.startsWith('-'));
  const isSwitch = SWITCHES.includes(name);
  if (isSwitch && board === undefined) return runOnHeld(request);
  if (name === 'check' && args.length === 0) return (await import('../check.ts')).run(request);
  if (board === undefined || others.length > 0 || (isSwitch && flags.length > 0)) {
    throw usageFailure(request);
  }
  boardsAsked(request, board);
  return isSwitch ? switchBoard(request, board) : relay(request, board, flags);
}
