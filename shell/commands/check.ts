// check
import { formatTable } from '../../text/table.ts';
import { checkConfiguration } from '../check/configuration.ts';
import { type Finding, guarded } from '../check/finding.ts';
import { checkKeys } from '../check/keys.ts';
import { checkPower } from '../check/power.ts';
import { checkSshd } from '../check/sshd.ts';
import { checkTftproot } from '../check/tftproot.ts';
import { parseArguments, type Request } from './command.ts';

export async function run(request: Request): Promise<number> {
  parseArguments(request, {});
  const config = request.config().catch(() => undefined);
  const findings: Finding[][] = await Promise.all([
    guarded('configuration', async () => checkConfiguration(await request.config())),
    guarded('tftproot', checkTftproot),
    guarded('keys', checkKeys),
    guarded('sshd', checkSshd),
    guarded('power', async () => checkPower(await config)),
  ]);
  const rows = findings.flat().map(({ verdict, subject, text }) => [verdict, subject, text]);
  process.stdout.write(formatTable(rows));
  return rows.some(([verdict]) => verdict === 'FAIL') ? 1 : 0;
}
