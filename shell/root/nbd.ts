// root_server: nbdkit serves an image. What the board writes is kept aside, and goes with nbdkit.
import { once } from 'node:events';
import { rmSync, symlinkSync } from 'node:fs';
import { type AddressInfo, createServer } from 'node:net';
import { join } from 'node:path';
import { causeOf, Failure } from '../../text/failure.ts';
import { listenForBoard } from '../account/board-port.ts';
import type { RootAddress } from '../account/config.ts';
import { makePrivateFolder, statePath } from '../account/home.ts';

/** At TERM, nbdkit would wait for a board that never hangs up. It has nothing to save. */
const UNTIL_INPUT_ENDS = 'echo ready; read -r _; kill -s KILL 0';

export interface NbdExport {
  readonly command: readonly string[];
  /** The export's name, which is all that guards it. */
  readonly secret: string;
  /** For the starter initrd. */
  readonly url: string;
}

/** Where nbdkit can listen. Port 0 stands for a free one. */
async function choosePlace(host: string, port: number): Promise<AddressInfo> {
  const server = createServer();
  try {
    const place = await listenForBoard(server, host, port);
    await once(server.close(), 'close');
    return place;
  } catch (error) {
    throw new Failure(`root_server cannot listen on port ${port}: ${causeOf(error)}`);
  }
}

/** Holds one link to the image, whose name is the export's. */
function exportFolder(index: number): string {
  return statePath('exports', String(index));
}

export function removeExports(): void {
  rmSync(statePath('exports'), { recursive: true, force: true });
}

/** nbdkit keeps changes for one image, so each disk has its own. `index` counts the disks. */
export async function planExport(
  { host, firstPort }: RootAddress,
  image: string,
  index: number,
): Promise<NbdExport> {
  const { address, port } = await choosePlace(host, firstPort ? firstPort + index : 0);
  const secret = crypto.randomUUID().replaceAll('-', '');
  // Every account can read nbdkit's arguments, so it finds the name in a private folder.
  const folder = exportFolder(index);
  makePrivateFolder(folder);
  symlinkSync(image, join(folder, secret));
  const command = [
    ...['nbdkit', '--ipaddr', address, '--port', String(port), '--run', UNTIL_INPUT_ENDS],
    ...['--filter=exportname', '--filter=cow', 'file', `dir=${folder}`, 'exportname-list=empty'],
  ];
  return { command, secret, url: `nbd://${host}:${port}/${secret}` };
}
