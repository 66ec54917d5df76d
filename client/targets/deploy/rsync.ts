import { statSync } from 'node:fs';
import { resolve } from 'node:path';
import { createInterface } from 'node:readline';
import type { Readable } from 'node:stream';
import { describeExit, exitOf } from '../../../process/exit.ts';
import { spawn } from '../../../process/spawn.ts';
import { MESSAGE_PREFIX } from '../../../shell/protocol.ts';
import { Failure } from '../../../text/failure.ts';
import { collectText, meaningfulLines } from '../../runtime/collect-text.ts';
import { ExitStatus } from '../../runtime/exit-status.ts';
import { type Progress, withProgress } from '../../runtime/progress.ts';
import type { Scope } from '../../runtime/scope.ts';
import { requireTool } from '../../runtime/tools.ts';
import type { FileSet } from '../../script/files.ts';

export interface Upload {
  /** As rsync takes it. */
  readonly destination: string;
  /** How errors name the destination. */
  readonly name: string;
  readonly flags?: readonly string[];
  readonly variables?: NodeJS.ProcessEnv;
  /** The receiver sets the modes, so --chmod, which OpenBSD's rsync lacks, is not needed. */
  readonly isMadeReadable?: boolean;
}

/** A lab fault that says nothing of the board's health. */
export class UploadFailure extends Failure {
  constructor(
    name: string,
    readonly reason: string,
  ) {
    super(`cannot upload to ${name}: ${reason}`, ExitStatus.labFault);
  }
}

/** What rsync adds to any failure. */
const NO_CAUSE = /^rsync error: .*\(code \d+\)|connection unexpectedly closed|Broken pipe/;
/** The shell knows no more than this when its rsync fails. */
const BARE_FAILURE = /: rsync (exited with|was killed)/;
const MAX_COMPLAINTS = 2;

/** With one of these flags, the user has asked for rsync's own report. */
const REPORTING =
  /^-[a-zA-Z]*[vPih]|^--(verbose|progress|stats|info|debug|itemize|out-format|human)/;
/** A line of --progress: the bytes of the present file, which is done if its number follows. */
const PROGRESS = /^ *([\d,.']+) +\d+% .*?( \(xfe?r#.*)?$/;

export function sizeOfSets(sets: readonly FileSet[]): number {
  return sets
    .flatMap(({ folder, files }) => files.map((file) => resolve(folder, file)))
    .reduce((sum, path) => sum + (statSync(path, { throwIfNoEntry: false })?.size ?? 0), 0);
}

export function followProgress(report: Readable, progress: Pick<Progress, 'add'>): void {
  let counted = 0;
  createInterface(report).on('line', (line) => {
    const [, figure, end] = PROGRESS.exec(line) ?? [];
    if (figure === undefined) return;
    const bytes = Number(figure.replace(/\D/g, ''));
    progress.add(bytes - counted);
    counted = end ? 0 : bytes;
  });
}

/** One cause out of rsync's several lines: the disk's, else the lab shell's, else rsync's own. */
function causeAmong(lines: readonly string[]): string | undefined {
  const isFromShell = (line: string): boolean => line.startsWith(MESSAGE_PREFIX);
  const fromShell = lines.findLast(isFromShell)?.slice(MESSAGE_PREFIX.length);
  const fromReceiver = lines.find((line) => /^rsync: \[(receiver|generator)\]/.test(line));
  if (fromReceiver !== undefined || fromShell === undefined) return fromReceiver ?? lines[0];
  if (!BARE_FAILURE.test(fromShell)) return fromShell;
  const complaints = new Set(lines.filter((line) => !isFromShell(line) && !NO_CAUSE.test(line)));
  return [fromShell, ...[...complaints].slice(0, MAX_COMPLAINTS)].join(': ');
}

async function sendSet(
  scope: Scope,
  { folder, files }: FileSet,
  upload: Upload,
  userFlags: readonly string[],
  progress?: Progress,
): Promise<void> {
  const args = [
    // Without -I, a rebuilt file with the same size and time stamp would be passed over.
    '-RLI',
    ...(upload.isMadeReadable ? [] : ['--chmod=ugo=rwX']),
    ...(progress ? ['--progress'] : []),
    ...(upload.flags ?? []),
    ...userFlags,
    '--',
    // Else rsync would take `a:b` for a file on host a.
    ...files.map((file) => (/^[^/]*:/.test(file) ? `./${file}` : file)),
    upload.destination,
  ];
  const rsync = spawn(requireTool('rsync'), args, {
    cwd: folder,
    env: { ...scope.env, ...upload.variables },
    stdio: ['ignore', progress ? 'pipe' : scope.io.stdio[2], 'pipe'],
  });
  scope.defer(() => rsync.kill());
  if (progress) followProgress(rsync.stdout as Readable, progress);
  const complaints = collectText(rsync.stderr as Readable);
  const exit = await exitOf(rsync, 'close');
  const lines = meaningfulLines(complaints());
  if (exit.status === 0) return lines.forEach((line) => scope.io.say(line));
  throw new UploadFailure(upload.name, causeAmong(lines) ?? `rsync ${describeExit(exit)}`);
}

export async function sendFiles(
  scope: Scope,
  sets: readonly FileSet[],
  upload: Upload,
  userFlags: readonly string[],
): Promise<void> {
  const sendAll = async (progress?: Progress): Promise<void> => {
    for (const set of sets) await sendSet(scope, set, upload, userFlags, progress);
  };
  if (userFlags.some((flag) => REPORTING.test(flag))) return sendAll();
  await withProgress(scope.io, `upload to ${upload.name}`, sizeOfSets(sets), async (progress) => {
    await sendAll(progress);
    // rsync reports nothing of a disk that the server has already.
    progress.set(progress.total);
  });
}
