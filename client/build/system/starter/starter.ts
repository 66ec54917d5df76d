// The starter initrd: busybox and our /init, in a folder that no other initrd has.
import { constants, readdirSync, readFileSync, statSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { ownScript } from '../../../../process/installation.ts';
import { usageError } from '../../../runtime/exit-status.ts';
import type { Scope } from '../../../runtime/scope.ts';
import { CpioWriter } from '../../generate/cpio.ts';
import { writeArchive } from '../archive.ts';
import { cached } from '../cache.ts';
import { busyboxFor, debianName, nbdClientFor } from './debian.ts';
import { type Entry, FIRST_MOUNTS, SKELETON, USUAL_MOUNTS } from './skeleton.ts';

const FOLDER = 'novaboot';
export const STARTER_INIT = `/${FOLDER}/init`;
const BUSYBOX = `/${FOLDER}/busybox`;
/** Each is a starter-NAME.sh. All but the last only define functions. */
const INIT_PARTS = ['devices', 'mount', 'root', 'linux', 'init'];

export interface StarterKind {
  /**
   * Leaves /init and /bin to the user's own initrd. The kernel must then be given STARTER_INIT,
   * which attaches the root and goes on to that /init.
   */
  readonly isBesideAnother: boolean;
  /** Adds Debian's NBD client, which is larger than all the rest. */
  readonly usesNbd: boolean;
  /** Not compressed. */
  readonly isPlain: boolean;
}

/** Each entry is one of ours, or a program on this machine. */
type Entries = Readonly<Record<string, Entry | { readonly program: string }>>;

function script(shell: string, ...parts: string[]): string {
  const texts = parts.map((part) => readFileSync(ownScript(`starter-${part}`)[1], 'utf8'));
  return [`#!${shell}`, ...texts].join('\n');
}

function below(folder: string, entries: Entries): Entries {
  return Object.fromEntries(
    Object.entries(entries).map(([name, one]) => [join(folder, name), one]),
  );
}

function programsIn(folder: string): Entries {
  const names = readdirSync(folder);
  return Object.fromEntries(names.map((name) => [name, { program: join(folder, name) }]));
}

function ownEntries(busybox: string): Entries {
  const shell = `${BUSYBOX} sh`;
  return {
    busybox: { program: busybox },
    modprobe: { link: BUSYBOX },
    init: script(shell, ...INIT_PARTS),
    dhcp: script(shell, 'dhcp'),
    root: { folderMode: 0o755 },
    kept: { folderMode: 0o755 },
    'first-mounts': FIRST_MOUNTS,
    'usual-mounts': USUAL_MOUNTS,
    ...below('skeleton', { ...SKELETON, 'etc/udhcpc/default.script': script('/bin/sh', 'dhcp') }),
    'alone/sbin/modprobe': script(shell, 'modprobe'),
    'alone/usr/bin/timeout': script(shell, 'timeout'),
    'alone/usr/sbin/novaboot-network': { link: STARTER_INIT },
  };
}

class StarterWriter {
  private readonly folders = new Set(['.']);

  constructor(private readonly archive: CpioWriter) {}

  addAll(entries: Entries): void {
    for (const [name, entry] of Object.entries(entries)) {
      if (typeof entry === 'string') {
        const mode = entry.startsWith('#!') ? 0o755 : 0o644;
        this.add(name, constants.S_IFREG | mode, Buffer.from(entry));
      } else if ('program' in entry) {
        this.add(name, constants.S_IFREG | 0o755, readFileSync(entry.program));
      } else if ('link' in entry) {
        this.add(name, constants.S_IFLNK | 0o777, Buffer.from(entry.link));
      } else {
        this.addFolder(name, entry.folderMode);
      }
    }
  }

  /**
   * Makes kept/NAME a hard link to each of these files that the initramfs has already, as from the
   * kernel's image. An entry that named the file itself would replace it. So the first name of each
   * pair leads nowhere at first, and to the file once `top` is there.
   */
  setAside(paths: readonly string[]): void {
    const addName = (name: string, index: number): void =>
      this.archive.add({ name: Buffer.from(name), mode: constants.S_IFIFO, sharedInode: index });
    paths.forEach((path, index) => addName(`${FOLDER}/top/${path}`, index));
    this.addAll({ [`${FOLDER}/top`]: { link: '..' } });
    paths.forEach((path, index) => addName(`${FOLDER}/kept/${basename(path)}`, index));
  }

  private add(name: string, mode: number, content?: Buffer): void {
    this.addFolder(dirname(name), 0o755);
    this.archive.add({ name: Buffer.from(name), mode }, content);
  }

  private addFolder(name: string, mode: number): void {
    if (this.folders.has(name)) return;
    this.folders.add(name);
    this.add(`${name}/`, constants.S_IFDIR | mode);
  }
}

export async function starterInitrd(
  scope: Scope,
  architecture: string,
  kind: StarterKind,
): Promise<string> {
  const name = debianName(architecture);
  const busybox = await busyboxFor(scope, name);
  const nbdClient = kind.usesNbd && (await nbdClientFor(scope, name));
  const entries = {
    ...Object.fromEntries(['proc', 'sys', 'dev'].map((top) => [top, { folderMode: 0o755 }])),
    ...below(FOLDER, {
      ...ownEntries(busybox),
      ...(nbdClient && below('nbd', programsIn(nbdClient))),
    }),
  };
  return cached(scope, ['starter', name, JSON.stringify(kind)], JSON.stringify(entries), (path) =>
    writeArchive(path, kind.isPlain, (descriptor) => {
      const archive = new CpioWriter(descriptor);
      const writer = new StarterWriter(archive);
      writer.addAll(entries);
      if (!kind.isBesideAnother) {
        writer.setAside(['init', 'bin/sh']);
        writer.addAll({ init: { link: STARTER_INIT }, 'bin/sh': { link: BUSYBOX } });
      }
      archive.end();
    }),
  );
}

/** --make-initrd */
export async function printStarter(scope: Scope, architecture: string): Promise<void> {
  const { stdout } = scope.io;
  if (stdout.isTTY) throw usageError('--make-initrd writes a binary file; add > initrd.gz');
  const kind = { isBesideAnother: false, usesNbd: true, isPlain: false };
  stdout.write(readFileSync(await starterInitrd(scope, architecture, kind)));
}

/** An archive that hands the overlays' own archives to the starter, which unpacks them in the root. */
export function packRootOverlays(overlays: readonly string[], descriptor: number): void {
  const archive = new CpioWriter(descriptor);
  archive.add({ name: Buffer.from(`${FOLDER}/`), mode: constants.S_IFDIR | 0o755 });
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
