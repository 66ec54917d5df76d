// Has barebox fetch a plan's files, checks them, and sets the kernel's arguments.
import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { Failure } from '../../../text/failure.ts';
import { UIMAGE_HEADER_BYTES } from '../../build/kernel/image.ts';
import { paddingAfter } from '../../build/kernel/join-initrds.ts';
import type { Program } from '../../build/kernel/program.ts';
import { readBytes } from '../../build/kernel/read-bytes.ts';
import { ExitStatus, labFault, usageError } from '../../runtime/exit-status.ts';
import { NO_FILE } from '../../script/files.ts';
import type { BootFile } from '../loader.ts';
import { joinsInitrds, type PlanFiles } from '../plan-files.ts';
import { lastWords } from '../prompt/answers.ts';
import type { CommandLine } from '../prompt/command-line.ts';
import { checksumSeconds, downloadOf, whyStopped } from '../prompt/download.ts';
import type { BootCommand } from '../prompt/launch.ts';
import type { Run } from '../prompt/steps.ts';
import { sendByYmodem } from '../prompt/ymodem.ts';
import { bootargsCommands, FORGET_BOOTARGS } from './bootargs.ts';
import { bareboxWord } from './quoting.ts';
import { WORDING } from './wording.ts';

/** barebox's default environment brings up the network and mounts the TFTP server here. */
const TFTP_FOLDER = '/mnt/tftp';
const IN_MEMORY = { kernel: '/nb.kernel', tree: '/nb.dtb', initrd: '/nb.initrd', part: '/nb.part' };
/** barebox says nothing when a command succeeds. */
const AND_SAY_SO = ' && echo succeeded';
const SUCCEEDED = /^succeeded$/m;

/** Brings a file into barebox's file system, and resolves to its size. */
export type Fetch = (file: BootFile, destination: string) => Promise<number>;

async function copyByTftp(
  commandLine: CommandLine,
  file: BootFile,
  destination: string,
): Promise<string | undefined> {
  const source = bareboxWord(`${TFTP_FOLDER}/${file.onServer.replace(/^\/+/, '')}`);
  const download = downloadOf(file, commandLine.dialect);
  const command = `cp -v ${source} ${destination}${AND_SAY_SO}`;
  const { answer, stop } = await commandLine.exchange(command, download);
  if (stop) return whyStopped(stop, download, commandLine.dialect);
  return SUCCEEDED.test(answer) ? undefined : (lastWords(answer, WORDING) ?? 'cp said nothing');
}

/** Resolves to the file's size, once it is in the board's memory and is the one that we meant. */
export async function fetchFile(
  commandLine: CommandLine,
  run: Run,
  usesYmodem: boolean,
  file: BootFile,
  destination: string,
): Promise<number> {
  const { onServer, image, path } = file;
  const failure = (why: string): Failure => labFault(`barebox cannot load ${onServer}: ${why}`);
  const advice = usesYmodem ? 'check the serial line' : 'check the prefix';
  if (usesYmodem) {
    // loady leaves the end of a longer file in place.
    await run(`echo -n -o ${destination}`);
    const hasArrived = (answer: string): boolean => /succeeded$/m.test(answer);
    await sendByYmodem(commandLine, {
      file,
      command: `loady${AND_SAY_SO}`,
      name: destination,
      hasArrived,
    });
  } else {
    const why = await copyByTftp(commandLine, file, destination);
    if (why) throw failure(why);
  }

  const listing = await run(`ls -l ${destination}`);
  const size = Number(/^-\S{9} +(\d+) /m.exec(listing)?.[1] ?? NaN);
  if (Number.isNaN(size)) throw failure(lastWords(listing, WORDING) ?? 'ls said nothing');
  if (!image) return size;
  if (size !== image.size)
    throw failure(`it got ${size} bytes, but the file has ${image.size}; ${advice}`);
  // A stale file may have the right size. Not every barebox has md5sum.
  const answered = await run(`md5sum ${destination}`, { seconds: checksumSeconds(size) });
  const [sum] = /\b[\da-f]{32}\b/.exec(answered) ?? [];
  if (sum && sum !== createHash('md5').update(readFileSync(path)).digest('hex'))
    throw failure(`its checksum differs from that of your file; ${advice}`);
  return size;
}

/** bootm takes one initrd, so each is appended to the last. Linux skips zeros between them. */
async function fetchJoinedInitrds(
  fetch: Fetch,
  run: Run,
  { kernel, initrds, ownRamdisk }: PlanFiles,
): Promise<void> {
  let end = 0;
  const append = async (source: string, offset: number, size: number): Promise<void> => {
    if (size === 0) return;
    const copy = `memcpy -s ${source} -d ${IN_MEMORY.initrd} ${offset} ${end} ${size}`;
    const answer = await run(copy + AND_SAY_SO, { seconds: checksumSeconds(size) });
    if (!SUCCEEDED.test(answer)) {
      const words = lastWords(answer, WORDING) ?? 'memcpy said nothing';
      throw usageError(`${kernel.where}: barebox cannot join the initrds (${words}); load one`);
    }
    end += size;
  };
  await run(`rm -f ${IN_MEMORY.initrd}`);
  if (ownRamdisk) await append(IN_MEMORY.kernel, ownRamdisk.offset, ownRamdisk.size);
  for (const initrd of initrds) {
    const size = await fetch(initrd, IN_MEMORY.part);
    const header = initrd.image?.format === 'uImage' ? UIMAGE_HEADER_BYTES : 0;
    await append('/dev/zero', 0, paddingAfter(end));
    await append(IN_MEMORY.part, header, size - header);
  }
  await run(`rm ${IN_MEMORY.part}`);
}

async function setBootargs(run: Run, bootargs: string): Promise<void> {
  await run(FORGET_BOOTARGS);
  // Its `root=` would lose to ours, but the `rootfstype=` and the like that come with it would not.
  if (/(^| )root=/.test(bootargs)) await run('global bootm.appendroot=0');
  for (const command of bootargsCommands(bootargs)) {
    const answer = await run(command + AND_SAY_SO);
    if (SUCCEEDED.test(answer)) continue;
    const words = lastWords(answer, WORDING) ?? 'global said nothing';
    throw labFault(`barebox cannot set the kernel's arguments: ${words}`);
  }
}

/** barebox takes the ramdisk (1) and the tree (2) of a multi-file uImage only when told to. */
function partOf({ image, path }: BootFile, index: 1 | 2): string | undefined {
  if (image?.format !== 'uImage' || !image.ownRamdisk) return undefined;
  const size = readBytes(path, UIMAGE_HEADER_BYTES + 4 * index, 4).readUInt32BE();
  return size > 0 ? `${IN_MEMORY.kernel}@${index}` : undefined;
}

/** Resolves to the command that starts the kernel. */
export async function loadKernel(fetch: Fetch, run: Run, files: PlanFiles): Promise<string> {
  const { kernel, tree, initrds } = files;
  const [initrd] = initrds;
  const isOurs = kernel.name !== NO_FILE;
  if (isOurs && (await fetch(kernel, IN_MEMORY.kernel)) === 0)
    throw new Failure(`${kernel.where}: ${kernel.name} is empty`, ExitStatus.bootFailed);
  if (tree) await fetch(tree, IN_MEMORY.tree);
  if (joinsInitrds(files)) await fetchJoinedInitrds(fetch, run, files);
  else if (initrd) await fetch(initrd, IN_MEMORY.initrd);
  // The board's own initrd belongs to its own kernel.
  else if (isOurs) await run('global bootm.initrd=');
  await setBootargs(run, files.bootargs);
  const treePath = tree ? IN_MEMORY.tree : partOf(kernel, 2);
  const initrdPath = initrd ? IN_MEMORY.initrd : partOf(kernel, 1);
  const words = [treePath && `-o ${treePath}`, initrdPath && `-r ${initrdPath}`];
  return `bootm ${[...words, isOurs && IN_MEMORY.kernel].filter(Boolean).join(' ')}`;
}

/** bootm starts an ELF file, and go the rest. Of a uImage, bootm would take only Linux. */
export async function loadProgram(
  fetch: Fetch,
  run: Run,
  { kernel, bootargs }: PlanFiles,
  program: Program,
  loadAddress: number,
): Promise<BootCommand> {
  const { name } = kernel;
  const size = await fetch(kernel, IN_MEMORY.kernel);
  if (program.kind === 'ELF') {
    await run('global bootm.initrd=');
    await setBootargs(run, bootargs);
    return { command: `bootm ${IN_MEMORY.kernel}`, program: { name, lastLine: /^Loading ELF / } };
  }
  const raw = { offset: 0, size, start: loadAddress, entry: loadAddress };
  const code = program.kind === 'raw' ? raw : program.payload;
  const place = `0x${code.start.toString(16)}`;
  const copy = `memcpy -s ${IN_MEMORY.kernel} -d /dev/mem ${code.offset} ${place} ${code.size}`;
  const answer = await run(copy + AND_SAY_SO, { seconds: checksumSeconds(size) });
  if (!SUCCEEDED.test(answer)) {
    const message = `barebox cannot put ${name} at ${place}: ${lastWords(answer, WORDING)}`;
    throw new Failure(message, ExitStatus.bootFailed);
  }
  const words = bootargs.split(' ').filter(Boolean).map(bareboxWord);
  const command = ['go', `0x${code.entry.toString(16)}`, ...words].join(' ');
  return { command, program: { name, lastLine: /^## Starting application/ } };
}
