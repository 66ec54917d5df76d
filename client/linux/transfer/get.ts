// --get: the board keeps each block until it has arrived with the right checksum.
import { gunzipSync } from 'node:zlib';
import { Failure } from '../../../text/failure.ts';
import { ExitStatus } from '../../ground/exit-status.ts';
import { type Agent, lossyLine } from '../agent/agent.ts';
import { pathAssignment } from '../agent/quoting.ts';
import { BlockSize } from './block-size.ts';
import { writeLocalFile } from './local-files.ts';
import { Progress } from './progress.ts';
import { requireTools, type Tools, type FileTransfer } from './tools.ts';

/** The block must fit an argument, 128 kB, where printf is not built into sh. */
const MOST_BYTES = 32 << 10;
const PAGE_BYTES = 4096;
const LINES_AGAIN = 64;
const GIVE_UP_AFTER = 20;
const FILE = /^file .([-r][-w].)(.{6})\S* (\S+) \.$/;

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
    [count, damages] = lines ? [count + 1, 0] : [Math.ceil(count / 2), damages + 1];
  }
  throw lossyLine();
}

/** Empty at the end of the file. */
async function getBlock(agent: Agent, tools: Tools, size: BlockSize): Promise<Buffer> {
  const piece = Math.min(size.bytes, PAGE_BYTES);
  const encode = (tools.has('gzip') ? 'gzip|' : '') + tools.encoding.encoder;
  const code = `get_block ${piece} ${Math.floor(size.bytes / piece)} '${encode}'`;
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

export async function getFile({ agent, tools, step }: FileTransfer): Promise<void> {
  const code = `${tools.setUp};${pathAssignment('a', step.remote)};get_open "$a"`;
  const { answer } = await agent.askOrFail({ code, answer: FILE });
  const [, owner = '', others = '', length = ''] = FILE.exec(answer) ?? [];
  const progress = new Progress(
    agent.console.raw.scope.io,
    `get ${step.remote}`,
    Number(length) || 0,
  );
  const size = new BlockSize(MOST_BYTES);
  const blocks: Buffer[] = [];
  let done = 0;
  for (let block; (block = await getBlock(agent, tools, size)).length > 0;) {
    blocks.push(block);
    progress.update((done += block.length));
  }
  // An open file would keep a later command from unmounting its disk.
  await agent.ask({ code: 'exec 4<&-;answer ok', answer: /^ok$/ });
  await writeLocalFile(step, Buffer.concat(blocks), modeOf(owner, others));
  progress.finish(done);
}
