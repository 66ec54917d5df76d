// --put: the data goes to a draft on the board, which takes the file's place once it is whole.
import { statSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { now } from '../../../process/deadline.ts';
import { causeOf, Failure } from '../../../text/failure.ts';
import type { CopyStep } from '../../options/requests/system.ts';
import { ExitStatus, statusOf } from '../../runtime/exit-status.ts';
import type { Progress } from '../../runtime/progress.ts';
import { type Agent, lossyLine } from '../agent/agent.ts';
import { sumOf } from '../agent/checksums.ts';
import { assignment, pathAssignment } from '../agent/quoting.ts';
import { BLOCK_LINES } from '../agent/requests.ts';
import { BlockSize } from './block-size.ts';
import { send } from './channels.ts';
import { ENTRY_BYTES, type FileTransfer } from './fast-way.ts';
import { Job } from './jobs.ts';
import {
  checkReadable,
  isFolder,
  lastName,
  listFolder,
  readLocalFile,
  warnLeftOut,
} from './local-files.ts';
import { archivedBytes, type TarEntry, tarOf } from './tar.ts';
import { requireTools, type Tools } from './tools.ts';

export interface Upload {
  readonly chunks: AsyncGenerator<Buffer, void>;
  /** 0 if it is not known. */
  readonly length: number;
  readonly mode: number;
  /** sh code that sets $a to the destination, and $b to the name to use in a folder. */
  readonly place: string;
}

const OK = /^ok$/;
/** Damage in a row, after which the typing slows down, and after which we give up. */
const SLOW_DOWN_EVERY = 3;
const GIVE_UP_AFTER = 20;
/** What a slow board reads back for the checksum. */
const CHECKED_BYTES_PER_MS = 500;
const CLOSE_MS = 60_000;
const MOVE_MS_PER_ENTRY = 100;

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
  const sum = sumOf(tools.checksum, Buffer.from(data));
  const code = `put_block ${lines.length} ${sum} '${encoding.decoder}${unpack}'`;
  const { answer } = await agent.askOrFail({ code, data, answer: /^(ok|damaged)$/, expectedMs });
  return answer === 'ok';
}

async function putBlocks(
  { agent, tools }: FileTransfer,
  chunks: AsyncIterable<Buffer>,
  progress?: Progress,
): Promise<void> {
  const size = new BlockSize(BLOCK_LINES * tools.encoding.bytesPerLine, agent.silenceSeconds);
  let damages = 0;
  for await (const chunk of chunks)
    for (let done = 0; done < chunk.length;) {
      const block = chunk.subarray(done, done + size.bytes);
      const startedAt = now();
      if (await putBlock(agent, tools, block, size.expectedMs)) {
        size.noteSuccess(now() - startedAt);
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

/** Work that may take the board long. As a job, it does not keep the console silent. */
async function finishDraft(agent: Agent, code: string, expectedMs: number): Promise<void> {
  const job = await Job.start(agent, 'w', code);
  if (!(await job.endsWithin(CLOSE_MS + expectedMs)))
    throw new Failure('the board does not finish writing the copy', ExitStatus.timeout);
  if (job.status !== 0) await job.fail();
}

/** A draft that has filled the disk must not fail the next step too. */
async function orDiscard(agent: Agent, work: () => Promise<void>): Promise<void> {
  try {
    await work();
  } catch (error) {
    if (agent.isThere && !agent.isBusy)
      await agent.ask({ code: 'put_discard;answer ok', answer: OK });
    throw error;
  }
}

export async function putFile(
  transfer: FileTransfer,
  { chunks, length, mode, place }: Upload,
  progress?: Progress,
): Promise<void> {
  const { agent, tools, way } = transfer;
  // A pipe, or a file of /proc, tells its length only as it is read.
  const first: Buffer[] = [];
  let bytes = 0;
  for (let chunk; bytes < way.leastBytes && (chunk = (await chunks.next()).value);) {
    first.push(chunk);
    bytes += chunk.length;
  }
  const isFast = await way.serves(agent, Math.max(length, bytes));
  const isSummed = !isFast || way.kind === 'tcp' || !tools.has('ls');
  const sum = tools.checksum();
  async function* counted(): AsyncGenerator<Buffer, void> {
    bytes = 0;
    for (const source of [first, chunks])
      for await (const chunk of source) {
        bytes += chunk.length;
        if (isSummed) sum.update(chunk);
        if (isFast) progress?.add(chunk.length);
        yield chunk;
      }
  }
  const close = (): string =>
    [
      ...(isFast && tools.has('ls') ? [`put_length ${bytes}`] : []),
      ...(isSummed ? [`put_sum ${sum.digest('hex')} '$sum <"$draft"'`] : []),
      `put_close 0${mode.toString(8).padStart(3, '0')}`,
    ].join('&&');
  await agent.askOrFail({ code: `${tools.setUp};${place};put_open "$a" "$b"`, answer: OK });
  await orDiscard(agent, async () => {
    if (isFast) {
      await send(transfer, counted(), (source) => `${source}>"$draft"`);
      return finishDraft(agent, close(), bytes / CHECKED_BYTES_PER_MS);
    }
    await putBlocks(transfer, counted(), progress);
    const code = `${close()}&&draft=&&answer ok||answer refused`;
    await agent.askOrFail({ code, answer: OK, expectedMs: bytes / CHECKED_BYTES_PER_MS });
  });
}

async function putLocalFile(
  transfer: FileTransfer,
  path: string,
  place: string,
  progress: Progress,
): Promise<void> {
  const { size: length, mode } = statSync(path);
  const chunks = readLocalFile(path);
  await putFile(transfer, { chunks, length, mode: mode & 0o777, place }, progress).finally(() =>
    chunks.return(),
  );
}

/** As one archive, whose last entry shows that it has come whole. */
async function putArchive(
  transfer: FileTransfer,
  entries: readonly TarEntry[],
  progress: Progress,
): Promise<void> {
  const { agent, tools, way } = transfer;
  const last = `.novaboot-${agent.console.token}.end`;
  const sum = way.kind === 'tcp' && tools.has('tee') ? tools.checksum() : undefined;
  async function* summed(): AsyncGenerator<Buffer, void> {
    for await (const chunk of tarOf([...entries, { path: last }])) {
      progress.add(chunk.length);
      sum?.update(chunk);
      yield chunk;
    }
  }
  const summing = sum ? '|summing 5>"$scratch"sum' : '';
  const unpack = '(umask 0;cd "$draft"&&tar xmof -)';
  await agent.askOrFail({ code: 'put_draft_folder', answer: OK });
  await orDiscard(agent, async () => {
    await send(transfer, summed(), (source) => `${source}${summing}|${unpack}`);
    const check = sum ? `put_sum ${sum.digest('hex')} 'cat "$scratch"sum'&&` : '';
    const whole = `{ rm -r "$draft"/${last} 2>&-||! echo 'the archive has come in part';}`;
    const code = `${check}${whole}&&$place "$draft" "$top"&&put_discard`;
    await finishDraft(agent, code, entries.length * MOVE_MS_PER_ENTRY);
  });
}

/** A file system that ignores case, as FAT does, has kept only one of two such names. */
async function checkKeptApart(agent: Agent, entries: readonly TarEntry[]): Promise<void> {
  const seen = new Map<string, string>();
  for (const { path } of entries) {
    const folded = path.normalize().toLowerCase();
    const earlier = seen.get(folded);
    seen.set(folded, path);
    if (earlier === undefined) continue;
    const names = `${assignment('a', earlier)};${assignment('b', path)}`;
    await agent.askOrFail({ code: `${names};put_apart "$a" "$b"`, answer: OK });
  }
}

/** Resolves to what it has sent. */
async function putFolder(
  transfer: FileTransfer,
  local: string,
  place: string,
  progress: Progress,
): Promise<TarEntry[]> {
  const { agent, tools, way } = transfer;
  const { io } = agent.console.raw.scope;
  requireTools(tools.has, ['mkdir']);
  const entries: TarEntry[] = [];
  const sizes: number[] = [];
  for (const { kind, path } of listFolder(local)) {
    const file = join(local, path);
    if (kind === 'other') warnLeftOut(io, `put ${local}`, file);
    else entries.push({ path, file: kind === 'file' ? file : undefined });
    if (kind === 'file') sizes.push(statSync(file).size);
  }
  await agent.ask({ code: `${place};put_folder "$a" "$b";answer ok`, answer: OK });
  const bytes = sizes.reduce((sum, size) => sum + size, 0);
  if ((await way.serves(agent, bytes + entries.length * ENTRY_BYTES)) && tools.has('tar'))
    try {
      progress.total = sizes.reduce((sum, size) => sum + archivedBytes(size), 0);
      await putArchive(transfer, entries, progress);
      return entries;
    } catch (error) {
      // This tar may lack an option, or the folder may take no new files, as in sysfs.
      const isRefusal = statusOf(error) === ExitStatus.commandFailed && !agent.isBusy;
      if (!isRefusal || !agent.isThere || /space|quota/i.test(causeOf(error))) throw error;
      io.say(`put ${local}: sending file by file, since an archive has failed: ${causeOf(error)}`);
      progress.set(0);
    }
  progress.total = bytes;
  for (const { path, file } of [{ path: '' }, ...entries]) {
    const inner = `${assignment('b', path)};a=$top/`;
    const code = `${inner};mkdir -p "$a$b"&&answer ok||answer refused`;
    if (file) await putLocalFile(transfer, file, inner, progress);
    else await agent.askOrFail({ code, answer: OK });
  }
  return entries;
}

export async function put(
  transfer: FileTransfer,
  { local, remote }: CopyStep,
  progress: Progress,
): Promise<void> {
  const place = `${pathAssignment('a', remote)};${assignment('b', lastName(local))}`;
  checkReadable(local);
  if (isFolder(local))
    return checkKeptApart(transfer.agent, await putFolder(transfer, local, place, progress));
  progress.total = statSync(local).size;
  return putLocalFile(transfer, local, place, progress);
}
