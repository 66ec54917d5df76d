// make-private [--dry-run]
// adduser-novaboot runs this as each account that it has not made itself. It prints a line for each
// safe default that applies although the account has not asked for it.
import { chmodSync, closeSync, existsSync, lstatSync, openSync } from 'node:fs';
import { configPath, type ShellConfig } from '../../account/config.ts';
import { STREAM_PREFIX } from '../../account/configured.ts';
import { lockDescriptor } from '../../account/flock.ts';
import { homeFolder } from '../../account/home.ts';
import { mayBootUpload, SCRIPT_IN_TFTPROOT } from '../../check/commands.ts';
import { findWaysOut } from '../../console/guard.ts';
import { closeTftproot } from '../../upload/close-tftproot.ts';
import { findTftproot } from '../../upload/disk/tftproot.ts';
import { areaPath } from '../../upload/store/area.ts';
import { withdrawLeftovers } from '../../upload/turn.ts';
import { parseArguments, type Request, usageFailure } from '../command.ts';

/** Others may still pass through a folder, as a TFTP server must. A link's file may be shared. */
function closeToOthers(path: string): void {
  const stats = lstatSync(path, { throwIfNoEntry: false });
  if (!stats || stats.isSymbolicLink() || stats.uid !== process.getuid?.()) return;
  chmodSync(path, stats.mode & 0o7711);
}

async function closeUploads(root: string): Promise<void> {
  await closeTftproot(root);
  if (!existsSync(areaPath())) return;
  const home = openSync(homeFolder(), 'r');
  try {
    if (await lockDescriptor(home, { waitSeconds: 0 })) await withdrawLeftovers(root);
  } finally {
    closeSync(home);
  }
}

function describeDefaults({ unset, commands }: ShellConfig): string[] {
  const { reset_cmd, off_cmd, on_cmd } = commands;
  const canReset = reset_cmd.trim() !== '' || (off_cmd !== '' && on_cmd !== '');
  const handover = canReset
    ? 'the board is reset between users'
    : 'nothing can reset the board, so it refuses all but its last user';
  return [
    unset.has('uploads') &&
      "each user's uploads are private; set uploads=private to agree, or uploads=shared",
    unset.has('handover') && `${handover}; set handover=reset to agree, or handover=keep`,
  ].filter((line) => line !== false);
}

async function describeRefusals(config: ShellConfig): Promise<string[]> {
  const streams = Array.from(config.streams.keys(), (name) => STREAM_PREFIX + name);
  const lines: string[] = [];
  for (const variable of ['console_cmd', 'default_cmd', ...streams]) {
    if (config.unguarded.includes(variable)) continue;
    const way = (await findWaysOut(config, variable)).find(({ key }) => key === undefined);
    if (way) lines.push(`only admins get ${variable}, since ${way.danger}; ${way.cure}`);
  }
  if (mayBootUpload(config)) lines.push(`default_cmd: ${SCRIPT_IN_TFTPROOT}`);
  return lines;
}

export async function run(request: Request): Promise<number> {
  const { values } = parseArguments(request, { 'dry-run': { type: 'boolean' } });
  if (request.caller.from !== 'local') throw usageFailure(request);
  // The configuration may name files as a login finds them.
  process.chdir(homeFolder());
  if (!values['dry-run']) {
    [homeFolder(), configPath()].forEach(closeToOthers);
    const root = findTftproot();
    if (root && !request.lab) await closeUploads(root);
  }
  if (request.lab) return 0;
  const config = await request.config();
  for (const line of [...describeDefaults(config), ...(await describeRefusals(config))])
    console.log(line);
  return 0;
}
