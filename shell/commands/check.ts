// check [--live]
import { formatTable } from '../../text/table.ts';
import { closedReason } from '../account/closure.ts';
import { requireCommand } from '../account/config.ts';
import { labOf, ownAccount } from '../account/membership.ts';
import { checkNotifications } from '../check/commands.ts';
import { checkConfiguration, checkLabConfiguration } from '../check/configuration.ts';
import { type Finding, guarded, warn } from '../check/finding.ts';
import { checkGroups } from '../check/groups.ts';
import { checkKeys } from '../check/keys.ts';
import { checkMembership } from '../check/lab-member.ts';
import { checkBoards } from '../check/lab.ts';
import { checkLive } from '../check/live/live.ts';
import { checkPower } from '../check/power.ts';
import { checkReservations } from '../check/shares.ts';
import { checkSshd } from '../check/sshd.ts';
import { checkTftp } from '../check/tftp.ts';
import { checkTftproot } from '../check/tftproot.ts';
import { publishLabSettings } from '../queue/lab-settings.ts';
import { withBoard } from '../turn/with-board.ts';
import { parseArguments, type Request } from './command.ts';

function labChecks(lab: string, request: Request): Promise<Finding[]>[] {
  const sshd = guarded('sshd', checkSshd);
  // A file that cannot be read is named once, under configuration.
  const config = request.config().catch(() => undefined);
  return [
    guarded('keys', checkKeys),
    guarded('configuration', async () => checkLabConfiguration(await publishLabSettings(lab))),
    guarded('notify_cmd', () => config.then((read) => (read ? checkNotifications(read) : []))),
    sshd,
    guarded('boards', async () => checkBoards(lab, request.caller, await sshd)),
  ];
}

function boardChecks(request: Request): Promise<Finding[]>[] {
  const config = request.config().catch(() => undefined);
  const [board = '', closed] = [ownAccount(), closedReason()];
  const lab = board && labOf(board);
  return [
    guarded('configuration', async () => checkConfiguration(await request.config())),
    guarded('tftproot', async () => checkTftproot(await config)),
    guarded('tftp', async () => checkTftp(await config)),
    guarded('groups', () => checkGroups(board || 'ACCOUNT')),
    guarded('keys', checkKeys),
    guarded('sshd', checkSshd),
    guarded('power', async () => checkPower(await config)),
    guarded('lab', () => (lab ? checkMembership(lab, board) : [])),
    guarded('reservations', checkReservations),
    guarded('closed', () => (closed === null ? [] : [warn(`${closed}; to let users in: open`)])),
  ];
}

async function runLive(request: Request): Promise<number> {
  const { caller, name } = request;
  const config = await request.config();
  requireCommand(config, 'console_cmd');
  return withBoard({ caller, name, config, kind: 'console', isUnlimited: true }, (turn) =>
    checkLive(config, turn),
  );
}

export async function run(request: Request): Promise<number> {
  if (parseArguments(request, { live: { type: 'boolean' } }).values.live) return runLive(request);
  const checks = request.lab ? labChecks(request.lab, request) : boardChecks(request);
  const findings = (await Promise.all(checks)).flat();
  const rows = findings.map(({ verdict, subject, text }) => [verdict, subject, text]);
  process.stdout.write(formatTable(rows));
  return findings.some(({ verdict }) => verdict === 'FAIL') ? 1 : 0;
}
