// get-config [--any] [--tag=NAME]...
import { Failure } from '../../../text/failure.ts';
import { printable } from '../../../text/printable.ts';
import type { Caller } from '../../account/caller.ts';
import { boardsOf } from '../../account/membership.ts';
import { askBoard } from '../../lab/as-board.ts';
import { noBoardsFailure, suits } from '../../lab/filter.ts';
import { heldBoard } from '../../lab/take-board.ts';
import { describeBoard } from '../../lab/probe.ts';
import { COMMAND } from '../../protocol.ts';
import { memberOf } from '../../queue/access.ts';
import type { BoardFilter } from '../../queue/messages.ts';
import { parseArguments, type Request } from '../command.ts';
import { labOfRequest, FILTER_FLAGS } from './request.ts';

/** Fails if none does. */
async function boardsThatSuit(lab: string, filter: BoardFilter, caller: Caller): Promise<string[]> {
  const boards = await Promise.all(
    boardsOf(lab).map(async (name) => ({ name, ...(await describeBoard(name, caller)) })),
  );
  const member = await memberOf(caller);
  const suited = boards.filter((board) => suits(board, filter, member));
  if (suited.length === 0) throw noBoardsFailure(boards, [filter], member);
  return suited.map(({ name }) => name);
}

async function optionsOf(board: string, caller: Caller): Promise<string> {
  const { status, output, failure } = await askBoard({ board, caller, words: [COMMAND.getConfig] });
  if (failure !== undefined) throw new Failure(`${board}: ${failure}`, status);
  return output;
}

export async function run(request: Request): Promise<number> {
  const { caller } = request;
  const flags = { ...FILTER_FLAGS, any: { type: 'boolean' } } as const;
  const { tag: tags = [], skip = [], any } = parseArguments(request, flags).values;
  const held = await heldBoard();
  const boards = held
    ? [held]
    : await boardsThatSuit(labOfRequest(request), { tags, skip }, caller);
  const asked = any || tags.length > 0 ? boards.slice(0, 1) : boards;
  const [options = '', ...others] = await Promise.all(
    asked.map((board) => optionsOf(board, caller)),
  );
  // The Perl client asks before it has a board, and with another's --prefix boots another's kernel.
  if (others.some((other) => other !== options)) {
    throw new Failure(
      `the lab's boards differ; upgrade novaboot, or name a board, as ${boards[0]}@SERVER`,
    );
  }
  // The board's admin wrote this, and must not get at the caller's terminal.
  const lines = process.stdout.isTTY ? options.split('\n').map(printable) : [options];
  process.stdout.write(lines.join('\n'));
  return 0;
}
