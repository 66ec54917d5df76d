// `check` on a lab account runs each board's own `check`, and shows what they found wrong.
import { existsSync } from 'node:fs';
import { excerpt } from '../../text/printable.ts';
import type { Caller } from '../account/caller.ts';
import { boardsOf } from '../account/membership.ts';
import { labKeysCopyPath } from '../keys/key-paths.ts';
import { askBoard } from '../lab/as-board.ts';
import { fail, type Finding, ok, type CheckResult, SET_UP, warn } from './finding.ts';
import { checkLabKeys } from './lab-member.ts';

/** A board's check starts dozens of processes, and users may be booting meanwhile. */
const BOARDS_AT_ONCE = 3;
const ANSWER_SECONDS = 90;
const MAX_FAULTS = 20;

/** The board's admin may have made the output up. formatTable makes it printable. */
function faultsIn(output: string): CheckResult[] {
  const rows = Array.from(output.matchAll(/^(warn|FAIL) +(\S+) +(.*)/gm)).slice(0, MAX_FAULTS);
  return rows.map(([, verdict, subject, text]) =>
    (verdict === 'warn' ? warn : fail)(excerpt(`${subject}: ${text}`, 500)),
  );
}

async function checkBoard(
  lab: string,
  board: string,
  caller: Caller,
  shown: readonly Finding[],
): Promise<CheckResult[]> {
  const command = { board, caller, words: ['check'] };
  const { output, failure } = await askBoard(command, { seconds: ANSWER_SECONDS });
  const isShown = ({ verdict, text }: CheckResult): boolean =>
    verdict === 'warn' && shown.some((own) => text === `${own.subject}: ${own.text}`);
  const faults = faultsIn(output).filter((fault) => !isShown(fault));
  const copy = labKeysCopyPath(board);
  if (failure === undefined && !existsSync(copy)) {
    faults.push(warn(`cannot write ${copy}, so a removed key may keep its connection; make room`));
  }
  if (failure === undefined)
    return faults.length > 0 ? faults : [ok('sudo, keys and its own check')];
  if (faults.some(({ verdict }) => verdict === 'FAIL')) return faults;
  const unreachable = fail(`cannot run its shell through sudo (${failure}); ${SET_UP}`);
  return [unreachable, ...(await checkLabKeys(lab, board))];
}

/** `shown` are the lab's findings on the whole server, which each board would repeat. */
export async function checkBoards(
  lab: string,
  caller: Caller,
  shown: readonly Finding[],
): Promise<Finding[]> {
  const boards = boardsOf(lab);
  if (boards.length === 0) {
    return [
      { subject: 'boards', ...warn(`none; as root: adduser-novaboot --in-lab=${lab} BOARD`) },
    ];
  }
  const findings: Finding[] = [];
  for (let start = 0; start < boards.length; start += BOARDS_AT_ONCE) {
    const batch = boards.slice(start, start + BOARDS_AT_ONCE).map(async (board) => {
      const results = await checkBoard(lab, board, caller, shown);
      return results.map((result) => ({ subject: board, ...result }));
    });
    findings.push(...(await Promise.all(batch)).flat());
  }
  return findings;
}
