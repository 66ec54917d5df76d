// rsync --server OPTION... . .
import { enclosingTurn } from '../../account/connection.ts';
import { consoleOfConnection } from '../../queue/survey.ts';
import { textWaitReport, type WaitReport } from '../../queue/wait-report.ts';
import { withBoard } from '../../turn/with-board.ts';
import { install } from '../../upload/install.ts';
import { storeOwn } from '../../upload/own/files.ts';
import { isFromRsync3 } from '../../upload/receive/arguments.ts';
import { noRoomOnTheWay } from '../../upload/receive/room.ts';
import { dueTree } from '../../upload/receive/stage-folder.ts';
import type { Transfer } from '../../upload/receive/transfer.ts';
import { addToNextTurn } from '../../upload/stage.ts';
import { tell } from '../../upload/tell.ts';
import type { Request } from '../command.ts';
import { announceStored, awaitOwnConsole, readOptions, withTransfer } from './receive.ts';

const NOW_COMMON = 'you are an admin, so these files are common: TFTP shows them in every turn';

/**
 * A killed rsync leaves its ssh running, and only the end of our input shows that it has gone.
 * That holds for rsync 3 alone: openrsync ends our input as soon as its files are sent.
 */
function waitReport(transfer: Transfer, options: readonly string[]): WaitReport {
  const report = textWaitReport(process.stderr);
  if (!transfer.isOver || !isFromRsync3(options)) return report;
  const left = new Promise((resolve) => process.stdin.on('end', resolve).on('error', resolve));
  const onPlace: WaitReport['onPlace'] = (place) => {
    process.stdin.resume();
    report.onPlace(place);
  };
  return { ...report, onPlace, left };
}

export async function run(request: Request): Promise<number> {
  const { caller, lab } = request;
  // The Perl client uploads beside the console that it has opened.
  if (lab && (await consoleOfConnection()) === 'holding') {
    return (await import('../lab/held.ts')).run(request);
  }
  const options = readOptions(request);
  return withTransfer(request, options, async (transfer, presence) => {
    const config = await request.config();
    const ownConsole = await consoleOfConnection();
    // Only run_novaboot uploads from inside a configured command.
    const isForTurn = config.hasPrivateUploads && enclosingTurn !== undefined;
    // What an admin boots is as private as anyone's. What an admin sends by hand is for everyone.
    const isCommon = caller.isAdmin && config.hasPrivateUploads && !ownConsole && !isForTurn;
    let tree = transfer.files;

    // An admin's files are for everyone, so they wait until nobody is booting the old ones.
    if (lab || !(ownConsole || enclosingTurn || caller.isAdmin)) {
      if (await transfer.runAhead(presence)) {
        tell(await transfer.finish(presence));
        await announceStored(request, await storeOwn(tree, caller, config));
        return 0;
      }
      // On a board, the holder has more room.
      if (lab) throw noRoomOnTheWay();
    } else if (ownConsole !== 'holding') {
      if (!(await transfer.runAhead(presence))) {
        await awaitOwnConsole(presence);
      } else if ((await consoleOfConnection()) === 'waiting') {
        await addToNextTurn(tree, config);
        tree = dueTree();
        // If the turn has begun meanwhile, it may have missed these files.
        if ((await consoleOfConnection()) === 'waiting') {
          tell(await transfer.finish(presence));
          return 0;
        }
      }
    }

    const report = waitReport(transfer, options);
    return withBoard({ caller, name: 'rsync', kind: 'action', config, report }, async (turn) => {
      tell(await transfer.finish(turn.presence, () => turn.noteActivity()));
      tell(await install({ tree, caller, config, isCommon, isForTurn }));
      if (isCommon) tell([NOW_COMMON]);
      return 0;
    });
  });
}
