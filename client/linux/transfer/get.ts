// --get: the board keeps each block until it has arrived with the right checksum.
import { gunzipSync } from 'node:zlib';
import { fromBytes } from '../../../text/bytes.ts';
import { Failure } from '../../../text/failure.ts';
import { ExitStatus } from '../../runtime/exit-status.ts';
import type { CopyStep } from '../../options/requests/system.ts';
import { type Agent, lossyLine } from '../agent/agent.ts';
import { assignment, pathAssignment } from '../agent/quoting.ts';
import { BlockSize } from './block-size.ts';
import {
  destinationOf,
  type FolderEntry,
  makeLocalFolder,
  pathInside,
  writeLocalFile,
} from './local-files.ts';
import { TransferProgress } from './progress.ts';
import { requireTools, type Tools, type FileTransfer } from './tools.ts';

/** The block must fit an argument, 128 kB, where printf is not built into sh. */
const MOST_BYTES = 32 << 10;
const PAGE_BYTES = 4096;
const LINES_AGAIN = 64;
const GIVE_UP_AFTER = 20;
/** The mode comes twice, since the line may change it. */
const FILE_OR_FOLDER = /^folder$|^file (.([-r][-w].)(.{6})\S*) (\S+) \1$/;
const KINDS: Readonly<Record<string, FolderEntry['kind']>> = { f: 'file', d: 'folder' };

/** The lines that `code` sends, or undefined if the line has damaged them. */
async function receive(
  agent: Agent,
  tools: Tools,
  code: string,
  expectedMs: number,
): Promise<string[] | undefined> {
  const response = await agent.askOrFail({ code, answer: /^sum \w+ \.$/, expectedMs });
  const lines = response.lines.filter((line) => tools.encoding.line.test(line));
  const checksum = tools.checksum(Buffer.from(`${lines.join('\n')}\n`));
  return response.answer === `sum ${checksum} .` ? lines : undefined;
}

/** Fetches a damaged block anew, in parts as small as the line demands. */
async function receiveAgain(agent: Agent, tools: Tools, expectedMs: number): Promise<string[]> {
  requireTools(tools.has, ['sed']);
  const all: string[] = [];
  for (let count = LINES_AGAIN, damages = 0; damages < GIVE_UP_AFTER;) {
    const code = `get_again ${all.length + 1} ${all.length + count}`;
    const lines = await receive(agent, tools, code, expectedMs);
    all.push(...(lines ?? []));
    if (lines && lines.length < count) return all;
    count = lines ? count + 1 : Math.ceil(count / 2);
    damages = lines ? 0 : damages + 1;
  }
  throw lossyLine();
}

/** What the sh code `source` prints. */
async function getBlock(
  { agent, tools }: FileTransfer,
  source: string,
  size: BlockSize,
): Promise<Buffer> {
  const code = `get_block '${source}'`;
  const startedAt = performance.now();
  const lines = await receive(agent, tools, code, size.expectedMs);
  if (lines) size.noteSuccess(performance.now() - startedAt);
  else size.noteDamage();
  const bytes = tools.encoding.decode(lines ?? (await receiveAgain(agent, tools, size.expectedMs)));
  try {
    return tools.has('gzip') ? gunzipSync(bytes) : bytes;
  } catch {
    throw new Failure("the board's gzip failed", ExitStatus.commandFailed);
  }
}

/** Nobody but us may write the copy, whatever the board allowed. */
function modeOf(owner: string, others: string): number {
  const bits = [...(owner + others)].map((letter) => (/[-ST]/.test(letter) ? 0 : 1)).join('');
  return (parseInt(bits, 2) & 0o755) | 0o600;
}

/** Undefined for a folder. Either way, $a is its name afterwards. */
async function open(
  { agent, tools }: FileTransfer,
  remote: string,
): Promise<{ mode: number; length: number } | undefined> {
  const encode = assignment('encode', (tools.has('gzip') ? 'gzip|' : '') + tools.encoding.encoder);
  const code = `${tools.setUp};${encode};${pathAssignment('a', remote)};get_open "$a"`;
  const { answer } = await agent.askOrFail({ code, answer: FILE_OR_FOLDER });
  const [, , owner = '', others = '', length] = FILE_OR_FOLDER.exec(answer) ?? [];
  return length === undefined
    ? undefined
    : { mode: modeOf(owner, others), length: Number(length) || 0 };
}

async function readOpenFile(transfer: FileTransfer, progress: TransferProgress): Promise<Buffer> {
  const size = new BlockSize(MOST_BYTES);
  const blocks: Buffer[] = [];
  for (let done = 0; ;) {
    const piece = Math.min(size.bytes, PAGE_BYTES);
    const source = transfer.tools.has('dd')
      ? `dd bs=${piece} count=${Math.floor(size.bytes / piece)} <&4`
      : `get_part ${done + 1} ${size.bytes}`;
    const block = await getBlock(transfer, source, size);
    if (block.length === 0) break;
    blocks.push(block);
    done += block.length;
    progress.add(block.length);
  }
  // An open file would keep a later command from unmounting its disk.
  await transfer.agent.ask({ code: 'exec 4<&-;answer ok', answer: /^ok$/ });
  return Buffer.concat(blocks);
}

async function listOpenFolder(transfer: FileTransfer): Promise<FolderEntry[]> {
  const list = await getBlock(transfer, '{ cd "$a"&&get_list .;}', new BlockSize(MOST_BYTES));
  const entries = fromBytes(list.toString('latin1')).split('\0').slice(0, -1);
  return entries.map((entry) => ({
    kind: KINDS[entry.charAt(0)] ?? 'other',
    path: entry.slice('f./'.length),
  }));
}

async function getFolder(
  transfer: FileTransfer,
  step: CopyStep,
  progress: TransferProgress,
): Promise<void> {
  const top = destinationOf(step);
  const entries = await listOpenFolder(transfer);
  makeLocalFolder(top);
  for (const { kind, path } of entries) {
    const remote = `${step.remote.replace(/\/$/, '')}/${path}`;
    if (kind === 'folder') {
      makeLocalFolder(pathInside(top, path));
      continue;
    }
    const file = kind === 'file' && (await open(transfer, remote));
    if (file)
      await writeLocalFile(
        pathInside(top, path),
        await readOpenFile(transfer, progress),
        file.mode,
      );
    else progress.leaveOut(remote);
  }
}

export async function get(transfer: FileTransfer, step: CopyStep): Promise<void> {
  const file = await open(transfer, step.remote);
  const { io } = transfer.agent.console.raw.scope;
  const progress = new TransferProgress(io, `get ${step.remote}`, file?.length ?? 0);
  if (file)
    await writeLocalFile(destinationOf(step), await readOpenFile(transfer, progress), file.mode);
  else await getFolder(transfer, step, progress);
  progress.finish();
}
