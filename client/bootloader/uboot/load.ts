// Brings a kernel and its companions into the board's memory.
import type { LoadRole } from '../../options/requests/uboot-load.ts';
import { NO_FILE } from '../../script/files.ts';
import type { BootCommands } from './commands.ts';
import { type BootFile, joinsInitrds } from './loading/cargo.ts';
import { type Arrival, download, type UbootBoard } from './loading/download.ts';
import { known, loadJoinedInitrds } from './loading/initrds.ts';
import { chooseLayout, layoutVariables, requireAddresses } from './loading/layout.ts';
import { collisionIn, type Region } from './loading/memory.ts';
import { fillTemplate } from './loading/start.ts';
import { applyOverlays } from './loading/tree.ts';
import { unzipForOldBooti } from './loading/unzip.ts';
import { numberIn, readVariables, type Variables } from './loading/variables.ts';

export type { Download, UbootBoard } from './loading/download.ts';

/** With this variable set to yes, tftpboot runs bootm on each file that it has loaded. */
const AUTOSTART = 'autostart';

async function checkedVariables(board: UbootBoard, boot: BootCommands): Promise<Variables> {
  const variables = await readVariables(board, [...layoutVariables(boot), AUTOSTART]);
  requireAddresses(boot, boot.startTemplate, variables);
  return variables;
}

/** Returns the board's variables as we found them, and those that we set. */
async function prepare(
  board: UbootBoard,
  boot: BootCommands,
): Promise<{ found: Variables; set: Variables }> {
  // Setups for other kinds of kernel rely on getting the downloads and nothing else.
  const isUnknown = (boot.kernel.image?.format ?? 'unknown') === 'unknown';
  if (isUnknown && !joinsInitrds(boot) && boot.treeOverlays.length === 0) {
    return { found: new Map(), set: new Map() };
  }
  const found = await checkedVariables(board, boot);
  const set = chooseLayout(boot, found);
  for (const [name, value] of set) await board.run(`setenv ${name} ${value}`);
  return { found, set };
}

/** Resolves to the size of the initrds, if they were joined. */
async function loadFiles(
  board: UbootBoard,
  boot: BootCommands,
  variables: Variables,
): Promise<number | undefined> {
  const { kernel, tree, treeOverlays, initrds, addresses } = boot;
  const expected = (role: LoadRole): number | undefined => numberIn(addresses[role], variables);
  const loaded: Region[] = [];
  /** The board's own word on where a file went covers what `prepare` could not know. */
  const note = async (role: LoadRole, file: BootFile, { start, size }: Arrival): Promise<void> => {
    const unpacksItself = file.image?.format === 'zImage';
    if (start !== undefined && size)
      loaded.push({ role, name: file.name, start, size, unpacksItself });
    const collision = collisionIn(loaded);
    if (!collision) return;
    // A missing address, which sends two files to the same place, is the better explanation.
    await checkedVariables(board, boot);
    throw collision;
  };
  const load = async (role: LoadRole, file: BootFile | undefined): Promise<Arrival> => {
    if (!file || file.name === NO_FILE) return {};
    const arrival = await download(board, file, addresses[role]);
    await note(role, file, arrival);
    return { size: arrival.size, start: arrival.start ?? expected(role) };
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
export async function loadKernel(board: UbootBoard, boot: BootCommands): Promise<string> {
  const variables = await prepare(board, boot);
  const autostart = /^[1ty]\w*$/i.exec(variables.found.get(AUTOSTART) ?? '')?.[0];
  if (autostart) await board.run(`setenv ${AUTOSTART} no`);
  const joinedSize = await loadFiles(board, boot, new Map([...variables.found, ...variables.set]));
  const start = await unzipForOldBooti(board, boot, boot.startTemplate, variables);
  // bootm and bootelf run a standalone program only with autostart.
  if (autostart) await board.run(`setenv ${AUTOSTART} ${autostart}`);
  for (const command of boot.setBootargs) await board.run(command);
  return fillTemplate(start, boot, joinedSize);
}
