// log [--raw] [USER|--turn=ID]
import { createReadStream } from 'node:fs';
import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { errorCode, Failure } from '../../text/failure.ts';
import { excerpt } from '../../text/printable.ts';
import { recordHistory, scanSharedHistory } from '../account/history.ts';
import { parseTurnId, textIn, turnsIn } from '../account/turns.ts';
import { defuseTerminalOutput } from '../console/defuse.ts';
import { findTurnLog, lastSessionPath, turnLogPath } from '../console/log-folders.ts';
import { askBoard } from '../lab/as-board.ts';
import { fieldsOf, parseJson } from '../lab/vet.ts';
import { COMMAND, NOT_ALLOWED } from '../protocol.ts';
import { boardsAsked } from './boards-asked.ts';
import { parseArguments, type Request, usageFailure } from './command.ts';

const FLAGS = { raw: { type: 'boolean' }, turn: { type: 'string' } } as const;
const MAX_LOG_BYTES = 256 << 20;
/** The commands whose turns leave a log. */
const CONSOLES: readonly unknown[] = [COMMAND.console, COMMAND.session, 'login'];

interface FoundLog {
  readonly content: Readable;
  /** Only what the caller's own console showed may reach their terminal unfiltered. */
  readonly isOwn: boolean;
}

async function requireLogs(request: Request): Promise<void> {
  if ((await request.config()).logBytes === 0) throw new Failure('logs are off on this board');
}

async function turnsOf({ caller }: Request, board: string, user: string): Promise<unknown[]> {
  const history = scanSharedHistory(board, user);
  if (history) return turnsIn(board, history).filter((turn) => turn.user === user);
  const words = ['turns', '--json', `--user=${user}`];
  const { output, failure } = await askBoard({ board, caller, words }, { bytes: MAX_LOG_BYTES });
  const turns = parseJson(output);
  if (Array.isArray(turns)) return turns as unknown[];
  throw new Failure(
    `${board}: ${failure ?? 'its answer makes no sense'}; name a turn with --turn=ID`,
  );
}

/** Of the lab's boards, the one whose console the user has had last. */
async function lastBoardOf(request: Request, user: string): Promise<string> {
  const lasts = await Promise.all(
    boardsAsked(request).map(async (board) => {
      const turns = (await turnsOf(request, board, user)).map(fieldsOf);
      const last = turns.findLast(({ command }) => CONSOLES.includes(command));
      return { board, since: Date.parse(textIn(last?.since)) || 0 };
    }),
  );
  const [latest] = lasts.sort((one, other) => other.since - one.since);
  if (!latest?.since) throw new Failure(`there is no log of ${user} yet`);
  return latest.board;
}

async function lastSession(request: Request, user: string): Promise<FoundLog> {
  const { caller } = request;
  const isOwn = user === caller.name;
  if (!isOwn && !caller.isAdmin) throw new Failure(`${NOT_ALLOWED}: log ${user} (admins only)`);
  if (request.lab) return logOnBoard(request, await lastBoardOf(request, user), ['--', user]);
  await requireLogs(request);
  if (!isOwn) recordHistory(caller, { action: 'log', detail: user });
  return { content: createReadStream(lastSessionPath(user)), isOwn };
}

async function logOnBoard({ caller }: Request, board: string, which: string[]): Promise<FoundLog> {
  const command = { board, caller, words: ['log', '--raw', ...which] };
  const { output, failure } = await askBoard(command, { bytes: MAX_LOG_BYTES, encoding: 'latin1' });
  if (failure !== undefined) throw new Failure(failure);
  return { content: Readable.from([Buffer.from(output, 'latin1')]), isOwn: false };
}

async function turnLog(request: Request, id: string): Promise<FoundLog> {
  const { caller } = request;
  const { board, stamp } = parseTurnId(id) ?? {};
  if (!board || !stamp) throw new Failure(`${excerpt(id)} is no turn's ID; turns lists them`);
  boardsAsked(request, board);
  if (request.lab) return logOnBoard(request, board, [`--turn=${id}`]);
  const path = findTurnLog(stamp);
  const isOwn = path === turnLogPath(stamp, caller.name);
  if (path === undefined || !(isOwn || caller.isAdmin)) {
    await requireLogs(request);
    const why = 'the turn opened no console, or its log has made room for newer ones';
    const lack = caller.isAdmin ? 'there is no log' : 'you have no log';
    throw new Failure(`${lack} of turn ${id}; if turns lists it, ${why}`);
  }
  if (!isOwn) recordHistory(caller, { action: 'log', detail: id });
  return { content: createReadStream(path), isOwn };
}

export async function run(request: Request): Promise<number> {
  const { values, positionals } = parseArguments(request, FLAGS, 1);
  const { turn: id, raw } = values;
  if (id !== undefined && positionals.length > 0) throw usageFailure(request);
  const [user = request.caller.name] = positionals;
  const { content, isOwn } = await (id === undefined
    ? lastSession(request, user)
    : turnLog(request, id));
  const filters = isOwn || raw ? [] : [defuseTerminalOutput()];
  try {
    await pipeline([content, ...filters, process.stdout], { end: false });
  } catch (error) {
    if (errorCode(error) !== 'ENOENT') throw error;
    throw new Failure(`there is no log of ${id ?? user} yet`);
  }
  return 0;
}
