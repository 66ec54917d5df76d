// The starter initrd: busybox and our /init, in a folder that no other initrd has.
import { constants, readFileSync, statSync } from 'node:fs';
import { ownScript } from '../../../../process/installation.ts';
import { usageError } from '../../../runtime/exit-status.ts';
import type { Scope } from '../../../runtime/scope.ts';
import { CpioWriter } from '../../generate/cpio.ts';
import { writeGzipped } from '../archive.ts';
import { cached } from '../cache.ts';
import { busyboxFor, debianName } from './busybox.ts';

const FOLDER = 'novaboot';
export const STARTER_INIT = `/${FOLDER}/init`;
/** Each is a starter-NAME.sh. All but the last only define functions. */
const INIT_PARTS = ['devices', 'mount', 'root', 'linux', 'init'];

function program(...parts: string[]): string {
  const texts = parts.map((part) => readFileSync(ownScript(`starter-${part}`)[1], 'utf8'));
  return [`#!/${FOLDER}/busybox sh`, ...texts].join('\n');
}

function addEntry(archive: CpioWriter, name: string, mode: number, content?: Buffer): void {
  archive.add({ name: Buffer.from(name), mode }, content);
}

function addFolder(archive: CpioWriter, name: string): void {
  addEntry(archive, `${name}/`, constants.S_IFDIR | 0o755);
}

function addProgram(archive: CpioWriter, name: string, content: Buffer): void {
  addEntry(archive, name, constants.S_IFREG | 0o755, content);
}

function addLink(archive: CpioWriter, name: string, target: string): void {
  addEntry(archive, name, constants.S_IFLNK | 0o777, Buffer.from(target));
}

/**
 * `beside another` leaves /init and /bin to the user's own initrd. The kernel must then be given
 * STARTER_INIT, which attaches the root and goes on to that /init.
 */
export async function starterInitrd(
  scope: Scope,
  architecture: string,
  use: 'alone' | 'beside another' = 'alone',
): Promise<string> {
  const name = debianName(architecture);
  const busybox = await busyboxFor(scope, name);
  const init = program(...INIT_PARTS);
  return cached(scope, ['starter', name, use], busybox + init, (path) =>
    writeGzipped(path, (descriptor) => {
      const archive = new CpioWriter(descriptor);
      addFolder(archive, FOLDER);
      addProgram(archive, `${FOLDER}/busybox`, readFileSync(busybox));
      addProgram(archive, `${FOLDER}/init`, Buffer.from(init));
      if (use === 'alone') {
        addFolder(archive, 'bin');
        addLink(archive, 'bin/sh', `../${FOLDER}/busybox`);
        addLink(archive, 'init', `${FOLDER}/init`);
      }
      archive.end();
    }),
  );
}

/** --make-initrd */
export async function printStarter(scope: Scope, architecture: string): Promise<void> {
  const { stdout } = scope.io;
  if (stdout.isTTY) throw usageError('--make-initrd writes a binary file; add > initrd.gz');
  stdout.write(readFileSync(await starterInitrd(scope, architecture)));
}

/** An archive that hands the overlays' own archives to the starter, which unpacks them in the root. */
export function packRootOverlays(overlays: readonly string[], descriptor: number): void {
  const archive = new CpioWriter(descriptor);
  addFolder(archive, FOLDER);
  for (const [index, path] of overlays.entries()) {
    const name = Buffer.from(`${FOLDER}/overlay-${String(index).padStart(4, '0')}`);
    archive.addFile(
      { name, mode: constants.S_IFREG | 0o600 },
      Buffer.from(path),
      statSync(path).size,
    );
  }
  archive.end();
}
