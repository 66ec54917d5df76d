// health
// The timer and a reported fault also run it, as HEALTH_USER; a report adds --reported-by=USER.
import { Failure } from '../../text/failure.ts';
import { readClosure } from '../account/closure.ts';
import { requireCommand } from '../account/config.ts';
import { mayCauseCheck, readFalseAlarms, recordFalseAlarm } from '../health/allowance.ts';
import { checkBoard } from '../health/check-board.ts';
import { HEALTH_USER, REPORTER_FLAG } from '../power/lab-fault.ts';
import { parseArguments, type Request, type TurnWork } from './command.ts';

export async function prepare(request: Request): Promise<TurnWork> {
  const { values } = parseArguments(request, { [REPORTER_FLAG]: { type: 'string' } });
  const reporter = values[REPORTER_FLAG];
  const config = await request.config();
  requireCommand(config, 'health_cmd');
  if (reporter !== undefined && !mayCauseCheck(reporter, readFalseAlarms())) {
    throw new Failure('not checked, since the last reports of faults were false');
  }
  return async (turn) => {
    // The admin who closed the board may have their hands in it.
    if (request.caller.name === HEALTH_USER && readClosure()?.by === 'admin') {
      process.stdout.write('Not checked, since an admin has closed the board.\n');
      return 0;
    }
    const start = Date.now();
    await checkBoard(config, turn);
    if (reporter !== undefined) await recordFalseAlarm(reporter, (Date.now() - start) / 1000);
    return 0;
  };
}
