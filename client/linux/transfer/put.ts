// --put: blocks go to a draft on the board, which takes the file's place once its checksum is right.
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import type { CopyStep } from '../../options/requests/system.ts';
import { type Agent, lossyLine } from '../agent/agent.ts';
import { assignment, pathAssignment } from '../agent/quoting.ts';
import { BLOCK_LINES } from '../agent/requests.ts';
import { BlockSize } from './block-size.ts';
import { isFolder, lastName, listFolder, type LocalFile, readLocalFile } from './local-files.ts';
import { TransferProgress } from './progress.ts';
import { type FileTransfer, requireTools, type Tools } from './tools.ts';

const OK = /^ok$/;
/** Damage in a row, after which the typing slows down, and after which we give up. */
const SLOW_DOWN_EVERY = 3;
const GIVE_UP_AFTER = 20;
/** What a slow board reads back for the checksum. */
const CHECKED_BYTES_PER_MS = 2000;

/** Returns false if the line has damaged the block. */
async function putBlock(
  agent: Agent,
  tools: Tools,
  raw: Buffer,
  expectedMs: number,
): Promise<boolean> {
  const { encoding } = tools;
  const packed = tools.has('gunzip') ? gzipSync(raw) : raw;
  const [bytes, unpack] = packed.length < raw.length ? [packed, '|gunzip'] : [raw, ''];
  const lines: string[] = [];
  for (let start = 0; start < bytes.length; start += encoding.bytesPerLine)
    lines.push(`${encoding.encodeLine(bytes.subarray(start, start + encoding.bytesPerLine))}\n`);
  const data = lines.join('');
  const sum = tools.checksum(Buffer.from(data));
  const code = `put_block ${lines.length} ${sum} '${encoding.decoder}${unpack}'`;
  const { answer } = await agent.askOrFail({ code, data, answer: /^(ok|damaged)$/, expectedMs });
  return answer === 'ok';
}

async function putBlocks(
  transfer: FileTransfer,
  content: Buffer,
  progress?: TransferProgress,
): Promise<void> {
  const { agent, tools } = transfer;
  const size = new BlockSize(BLOCK_LINES * tools.encoding.bytesPerLine, agent.silenceSeconds);
  let damages = 0;
  for (let done = 0; done < content.length;) {
    const block = content.subarray(done, done + size.bytes);
    const startedAt = performance.now();
    if (await putBlock(agent, tools, block, size.expectedMs)) {
      size.noteSuccess(performance.now() - startedAt);
      damages = 0;
      done += block.length;
      progress?.add(block.length);
      continue;
    }
    size.noteDamage();
    if (++damages === GIVE_UP_AFTER) throw lossyLine();
    if (damages % SLOW_DOWN_EVERY === 0) agent.slowDown();
  }
}

/** `place` is sh code that sets $a to the destination, and $b to the name to use in a folder. */
export async function putBytes(
  transfer: FileTransfer,
  { content, mode, place }: LocalFile & { readonly place: string },
  progress?: TransferProgress,
): Promise<void> {
  const { agent, tools } = transfer;
  await agent.askOrFail({ code: `${tools.setUp};${place};put_open "$a" "$b"`, answer: OK });
  await putBlocks(transfer, content, progress);
  await agent.askOrFail({
    code: `put_close ${tools.checksum(content)} 0${mode.toString(8).padStart(3, '0')}`,
    answer: OK,
    expectedMs: content.length / CHECKED_BYTES_PER_MS,
  });
}

async function putFolder(
  transfer: FileTransfer,
  local: string,
  place: string,
  progress: TransferProgress,
): Promise<void> {
  const { agent, tools } = transfer;
  requireTools(tools.has, ['mkdir']);
  await agent.askOrFail({ code: `${place};put_folder "$a" "$b"`, answer: OK });
  for (const { kind, path } of listFolder(local)) {
    const inner = `${assignment('b', path)};a=$top/`;
    if (kind === 'other') progress.leaveOut(join(local, path));
    else if (kind === 'file')
      await putBytes(transfer, { ...readLocalFile(join(local, path)), place: inner }, progress);
    else
      await agent.askOrFail({
        code: `${inner};mkdir -p "$a$b"&&answer ok||answer refused`,
        answer: OK,
      });
  }
}

export async function put(transfer: FileTransfer, { local, remote }: CopyStep): Promise<void> {
  const file = isFolder(local) ? undefined : readLocalFile(local);
  const { io } = transfer.agent.console.raw.scope;
  const progress = new TransferProgress(io, `put ${local}`, file?.content.length ?? 0);
  const place = `${pathAssignment('a', remote)};${assignment('b', lastName(local))}`;
  if (file) await putBytes(transfer, { ...file, place }, progress);
  else await putFolder(transfer, local, place, progress);
  progress.finish();
}
