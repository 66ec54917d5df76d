// Brings a kernel and its companions into the board's memory.
import { Failure } from '../../../text/failure.ts';
import { ExitStatus } from '../../runtime/exit-status.ts';
import { NO_FILE } from '../../script/files.ts';
import type { BootFile, Loaded } from '../loader.ts';
import { joinsInitrds } from '../plan-files.ts';
import type { BootCommands } from './commands.ts';
import { known, loadJoinedInitrds } from './loading/initrds.ts';
import {
  chooseLayout,
  layoutVariables,
  refuseOldAddresses,
  requireAddresses,
} from './loading/layout.ts';
import { collisionIn, type Region } from './loading/memory.ts';
import type { UbootPrompt } from './loading/prompt.ts';
import { fillTemplate, unzipForOldBooti } from './loading/start.ts';
import { applyOverlays } from './loading/tree.ts';
import { numberIn, readVariables, type BoardVariables } from './loading/variables.ts';
import type { LoadRole } from './options.ts';
import { setenvCommands } from './quoting.ts';

/** With this variable set to yes, tftpboot runs bootm on each file that it has loaded. */
export const AUTOSTART = 'autostart';

async function checkedVariables(board: UbootPrompt, boot: BootCommands): Promise<BoardVariables> {
  const variables = await readVariables(board, [...layoutVariables(boot), AUTOSTART]);
  requireAddresses(boot, boot.startTemplate, variables);
  return variables;
}

/** Returns the board's variables as we found them, and those that we set. */
async function prepare(
  board: UbootPrompt,
  boot: BootCommands,
): Promise<{ found: BoardVariables; set: BoardVariables }> {
  // Setups for other kinds of kernel rely on getting the downloads and nothing else.
  const isUnknown = (boot.kernel.image?.format ?? 'unknown') === 'unknown';
  if (isUnknown && !joinsInitrds(boot) && boot.treeOverlays.length === 0) {
    return { found: new Map(), set: new Map() };
  }
  const found = await checkedVariables(board, boot);
  const set = chooseLayout(board.io, boot, found);
  refuseOldAddresses(boot, boot.startTemplate, found, set);
  for (const [name, value] of set) await board.run(`setenv ${name} ${value}`);
  return { found, set };
}

/** Resolves to the size of the initrds, if they were joined. */
async function loadFiles(
  board: UbootPrompt,
  boot: BootCommands,
  variables: BoardVariables,
): Promise<number | undefined> {
  const { kernel, tree, treeOverlays, initrds, addresses } = boot;
  const expected = (role: LoadRole): number | undefined => numberIn(addresses[role], variables);
  const loaded: Region[] = [];
  /** The board's own word on where a file went covers what `prepare` could not know. */
  const note = async (role: LoadRole, file: BootFile, { start, size }: Loaded): Promise<void> => {
    const unpacksItself = file.image?.format === 'zImage';
    if (start !== undefined && size)
      loaded.push({ role, name: file.name, start, size, unpacksItself });
    const collision = collisionIn(loaded);
    if (!collision) return;
    // A missing address, which sends two files to the same place, is the better explanation.
    await checkedVariables(board, boot);
    throw collision;
  };
  const load = async (role: LoadRole, file: BootFile | undefined): Promise<Loaded> => {
    if (!file || file.name === NO_FILE) return {};
    const result = await board.loader.load(file, addresses[role]);
    // An empty file overwrites nothing, so U-Boot would start the last kernel that it has in RAM.
    if (role === 'kernel' && result.size === 0)
      throw new Failure(`${file.where}: ${file.name} is empty`, ExitStatus.bootFailed);
    await note(role, file, result);
    return { size: result.size, start: result.start ?? expected(role) };
  };

  const kernelStart = (await load('kernel', kernel)).start;
  const { start, size } = await load('fdt', tree);
  if (tree && treeOverlays.length > 0) {
    await applyOverlays(board, treeOverlays, {
      start: known(start, tree),
      size: known(size, tree),
    });
  }
  const [initrd] = initrds;
  if (!initrd || !joinsInitrds(boot)) {
    await load('ramdisk', initrd);
    return undefined;
  }
  const starts = { kernel: kernelStart, ramdisk: expected('ramdisk') };
  const joined = await loadJoinedInitrds(board, boot, starts);
  await note('ramdisk', initrd, joined);
  return joined.size;
}

/** Resolves to the command that starts the kernel. An empty one leaves that to the user. */
export async function loadKernel(board: UbootPrompt, boot: BootCommands): Promise<string> {
  const variables = await prepare(board, boot);
  const autostart = /^[1ty]\w*$/i.exec(variables.found.get(AUTOSTART) ?? '')?.[0];
  if (autostart) await board.run(`setenv ${AUTOSTART} no`);
  const joinedSize = await loadFiles(board, boot, new Map([...variables.found, ...variables.set]));
  const start = await unzipForOldBooti(board, boot, boot.startTemplate, variables);
  // bootm and bootelf run a standalone program only with autostart.
  if (autostart) await board.run(`setenv ${AUTOSTART} ${autostart}`);
  for (const line of setenvCommands('bootargs', boot.bootargs, board.parser)) await board.run(line);
  return fillTemplate(start, boot, joinedSize);
}
