// --get: the board keeps each block until it has arrived with the right checksum.
import { gunzipSync } from 'node:zlib';
import { now } from '../../../process/deadline.ts';
import { Failure } from '../../../text/failure.ts';
import { ExitStatus } from '../../runtime/exit-status.ts';
import type { Progress } from '../../runtime/progress.ts';
import type { CopyStep } from '../../options/requests/system.ts';
import { type Agent, lossyLine } from '../agent/agent.ts';
import { sumOf } from '../agent/checksums.ts';
import { assignment, pathAssignment } from '../agent/quoting.ts';
import { BlockSize } from './block-size.ts';
import { Damage, receive } from './channels.ts';
import { ENTRY_BYTES, type FileTransfer } from './fast-way.ts';
import { entriesOf, placeEntries } from './get-entries.ts';
import { getTree } from './get-tree.ts';
import { Job } from './jobs.ts';
import { destinationOf, warnLeftOut, writeLocalFile } from './local-files.ts';
import { requireTools, type Tools } from './tools.ts';

/** The block must fit an argument, 128 kB, where printf is not built into sh. */
export const MOST_BYTES: number = 32 << 10;
const SUM_MS = 60_000;
const SUMMED_BYTES_PER_MS = 500;
const PAGE_BYTES = 4096;
const LINES_AGAIN = 64;
const GIVE_UP_AFTER = 20;
/** The mode comes twice, since the line may change it. */
const FILE_OR_FOLDER = /^folder$|^file (.([-r][-w].)(.{6})\S*) (\S+) \1$/;

/** The lines that `code` sends, or undefined if the line has damaged them. */
async function receiveLines(
  agent: Agent,
  tools: Tools,
  code: string,
  expectedMs: number,
): Promise<string[] | undefined> {
  const response = await agent.askOrFail({ code, answer: /^sum \w+ \.$/, expectedMs });
  const lines = response.lines.filter((line) => tools.encoding.line.test(line));
  const checksum = sumOf(tools.checksum, Buffer.from(`${lines.join('\n')}\n`));
  return response.answer === `sum ${checksum} .` ? lines : undefined;
}

/** Fetches a damaged block anew, in parts as small as the line demands. */
async function receiveAgain(agent: Agent, tools: Tools, expectedMs: number): Promise<string[]> {
  requireTools(tools.has, ['sed']);
  const all: string[] = [];
  for (let count = LINES_AGAIN, damages = 0; damages < GIVE_UP_AFTER;) {
    const code = `get_again ${all.length + 1} ${all.length + count}`;
    const lines = await receiveLines(agent, tools, code, expectedMs);
    all.push(...(lines ?? []));
    if (lines && lines.length < count) return all;
    count = lines ? count + 1 : Math.ceil(count / 2);
    damages = lines ? 0 : damages + 1;
  }
  throw lossyLine();
}

/** What the sh code `source` prints. */
export async function getBlock(
  { agent, tools }: FileTransfer,
  source: string,
  size: BlockSize,
): Promise<Buffer> {
  const encode = assignment('encode', (tools.has('gzip') ? 'gzip|' : '') + tools.encoding.encoder);
  const code = `${tools.setUp};${encode};get_block '${source}'`;
  const startedAt = now();
  const lines = await receiveLines(agent, tools, code, size.expectedMs);
  if (lines) size.noteSuccess(now() - startedAt);
  else size.noteDamage();
  const bytes = tools.encoding.decode(lines ?? (await receiveAgain(agent, tools, size.expectedMs)));
  try {
    return tools.has('gzip') ? gunzipSync(bytes) : bytes;
  } catch {
    throw new Failure("the board's gzip failed", ExitStatus.commandFailed);
  }
}

interface OpenFile {
  readonly mode: number;
  /** What the file claims, which in /proc and /sys means nothing. */
  readonly length: number;
}

function modeOf(owner: string, others: string): number {
  const bits = [...(owner + others)].map((letter) => (/[-ST]/.test(letter) ? 0 : 1)).join('');
  return parseInt(bits, 2);
}

/** Undefined for a folder. Either way, $a is its name afterwards. */
async function open({ agent }: FileTransfer, remote: string): Promise<OpenFile | undefined> {
  const code = `${pathAssignment('a', remote)};get_open "$a"`;
  const { answer } = await agent.askOrFail({ code, answer: FILE_OR_FOLDER });
  const [, , owner = '', others = '', length] = FILE_OR_FOLDER.exec(answer) ?? [];
  return length === undefined
    ? undefined
    : { mode: modeOf(owner, others), length: Number(length) || 0 };
}

/** Receives the open file from its byte `done` on. */
async function receiveRest(
  transfer: FileTransfer,
  done: number,
  write: (bytes: Buffer) => void,
): Promise<void> {
  const { agent, tools } = transfer;
  const skips = done > 0 && !tools.has('dd');
  let bytes = 0;
  try {
    await receive(transfer, {
      code: skips ? `tail -c +${done + 1} "$from"` : 'cat <&4',
      again: done === 0 ? '<"$from"' : undefined,
      onData: (chunk) => {
        bytes += chunk.length;
        write(chunk);
      },
    });
  } catch (error) {
    if (!(error instanceof Damage) || done > 0) throw error;
    // A log may have grown between the two readings.
    const code = `case $(head -c ${bytes} "$from"|$sum) in "${error.sum} "*);;*)false;esac`;
    const job = await Job.start(agent, 'w', `${tools.setUp};${code}`);
    if ((await job.endsWithin(SUM_MS + bytes / SUMMED_BYTES_PER_MS)) && job.status === 0) return;
    throw new Failure(`it has changed meanwhile, or ${error.message}`, ExitStatus.commandFailed);
  }
}

/** A file that is longer than it claims takes the fast way once that shows. */
async function readOpenFile(
  transfer: FileTransfer,
  { length }: OpenFile,
  write: (bytes: Buffer) => void,
): Promise<void> {
  const { agent, tools, way } = transfer;
  const size = new BlockSize(MOST_BYTES);
  let done = 0;
  for (;;) {
    if (await way.serves(agent, Math.max(length, done))) {
      await receiveRest(transfer, done, write);
      break;
    }
    const piece = Math.min(size.bytes, PAGE_BYTES);
    const source = tools.has('dd')
      ? `dd bs=${piece} count=${Math.floor(size.bytes / piece)} <&4`
      : `get_part ${done + 1} ${size.bytes}`;
    const block = await getBlock(transfer, source, size);
    if (block.length === 0) break;
    write(block);
    done += block.length;
  }
}

async function getOpenFile(
  transfer: FileTransfer,
  file: OpenFile,
  path: string,
  progress: Progress,
): Promise<void> {
  const { agent } = transfer;
  try {
    await writeLocalFile(path, file.mode, (write) =>
      readOpenFile(transfer, file, (bytes) => {
        write(bytes);
        progress.add(bytes.length);
      }),
    );
  } finally {
    // An open file would keep a later command from unmounting its disk.
    if (agent.isThere && !agent.isBusy)
      await agent.ask({ code: 'exec 4<&-;answer ok', answer: /^ok$/ });
  }
}

async function getFolder(
  transfer: FileTransfer,
  step: CopyStep,
  progress: Progress,
): Promise<void> {
  const { agent, way } = transfer;
  const top = destinationOf(step);
  const remoteOf = (path: string): string => `${step.remote.replace(/\/$/, '')}/${path}`;
  const leaveOut = (path: string): void =>
    warnLeftOut(agent.console.raw.scope.io, `get ${step.remote}`, remoteOf(path));
  // To learn a folder's size would take the board as long as to send it.
  const isFast = await way.opens(agent, way.leastBytes);
  if (isFast && (await getTree(transfer, top, leaveOut, progress))) return;
  const list = await getBlock(transfer, 'get_entries "$a"', new BlockSize(MOST_BYTES));
  const entries = entriesOf(list);
  await way.serves(agent, entries.length * ENTRY_BYTES);
  await placeEntries(top, entries, leaveOut, async (local, path) => {
    const file = await open(transfer, remoteOf(path));
    if (file) await getOpenFile(transfer, file, local, progress);
    else leaveOut(path);
  });
}

export async function get(
  transfer: FileTransfer,
  step: CopyStep,
  progress: Progress,
): Promise<void> {
  const file = await open(transfer, step.remote);
  progress.total = file?.length ?? 0;
  if (file) await getOpenFile(transfer, file, destinationOf(step), progress);
  else await getFolder(transfer, step, progress);
}
