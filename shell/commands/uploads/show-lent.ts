// show-lent
// A lab sends it when the board's holder has uploaded to the lab from another connection.
import { fromLab } from '../../account/from-lab.ts';
import { showLentFiles } from '../../upload/turn.ts';
import { type Request, usageFailure } from '../command.ts';

export async function run(request: Request): Promise<number> {
  if (!fromLab()) throw usageFailure(request);
  await showLentFiles(request.caller, await request.config());
  return 0;
}
