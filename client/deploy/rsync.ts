import { spawn } from 'node:child_process';
import { describeExit, exitOf } from '../../process/exit.ts';
import { MESSAGE_PREFIX } from '../../shell/protocol.ts';
import { Failure } from '../../text/failure.ts';
import { onCleanup } from '../cleanup.ts';
import { ExitStatus } from '../exit-status.ts';
import { say } from '../messages.ts';
import { splitShellWords } from '../options/shell-words.ts';
import type { Options } from '../options/table.ts';
import type { FileSet } from '../targets/target.ts';
import { requireTool } from '../tools.ts';

export interface Upload {
  /** As rsync takes it. */
  readonly destination: string;
  /** How errors name the destination. */
  readonly name: string;
  readonly flags?: readonly string[];
}

/** One cause out of rsync's several lines: the disk's, else the lab shell's, else the first. */
function causeAmong(lines: readonly string[]): string | undefined {
  const fromShell = lines.findLast((line) => line.startsWith(MESSAGE_PREFIX));
  const fromReceiver = lines.find((line) => /^rsync: \[(receiver|generator)\]/.test(line));
  return fromReceiver ?? fromShell?.slice(MESSAGE_PREFIX.length) ?? lines[0];
}

async function sendSet(
  { folder, files }: FileSet,
  upload: Upload,
  options: Options,
): Promise<void> {
  const args = [
    // Without -I, a rebuilt file with the same size and time stamp would be passed over.
    ...['-RLI', '--chmod=ugo=rwX'],
    ...(process.stderr.isTTY ? ['--progress'] : []),
    ...(upload.flags ?? []),
    ...splitShellWords(options['rsync-flags'] ?? ''),
    '--',
    // Else rsync would take `a:b` for a file on host a.
    ...files.map((file) => (/^[^/]*:/.test(file) ? `./${file}` : file)),
    upload.destination,
  ];
  const rsync = spawn(requireTool('rsync'), args, { cwd: folder, stdio: ['ignore', 2, 'pipe'] });
  onCleanup(() => rsync.kill());
  let complaints = '';
  rsync.stderr?.setEncoding('utf8').on('data', (text: string) => {
    complaints = (complaints + text).slice(-65536);
  });
  const exit = await exitOf(rsync, 'close');
  const lines = complaints.split(/\r?\n/).filter((line) => line !== '');
  if (exit.status === 0) return lines.forEach((line) => say(line));
  const cause = causeAmong(lines) ?? `rsync ${describeExit(exit)}`;
  throw new Failure(`cannot upload to ${upload.name}: ${cause}`, ExitStatus.labFault);
}

export async function sendFiles(
  sets: readonly FileSet[],
  upload: Upload,
  options: Options,
): Promise<void> {
  for (const set of sets) await sendSet(set, upload, options);
}
