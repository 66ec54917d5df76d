// root_server: nbdkit serves an image. What the board writes is kept aside, and goes with nbdkit.
import { once } from 'node:events';
import { rmSync, symlinkSync } from 'node:fs';
import { type AddressInfo, createServer } from 'node:net';
import { join } from 'node:path';
import { causeOf, errorCode, Failure } from '../../text/failure.ts';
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

/** Resolves to the port, which for 0 is a free one. */
async function tryPort(port: number, host?: string): Promise<number> {
  const server = createServer();
  await once(server.listen({ port, host }), 'listening');
  const taken = (server.address() as AddressInfo).port;
  await once(server.close(), 'close');
  return taken;
}

/** Behind NAT, the address that the board uses is none of ours, so all of ours must answer. */
async function choosePlace(host: string, port: number): Promise<[listen: string, port: number]> {
  try {
    return [host, await tryPort(port, host)];
  } catch (error) {
    if (errorCode(error) === 'EADDRNOTAVAIL') return choosePlace('0.0.0.0', port);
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
  const [listen, port] = await choosePlace(host, firstPort ? firstPort + index : 0);
  const secret = crypto.randomUUID().replaceAll('-', '');
  // Every account can read nbdkit's arguments, so it finds the name in a private folder.
  const folder = exportFolder(index);
  makePrivateFolder(folder);
  symlinkSync(image, join(folder, secret));
  const command = [
    ...['nbdkit', '--ipaddr', listen, '--port', String(port), '--run', UNTIL_INPUT_ENDS],
    ...['--filter=exportname', '--filter=cow', 'file', `dir=${folder}`, 'exportname-list=empty'],
  ];
  return { command, secret, url: `nbd://${host}:${port}/${secret}` };
}
