// Packs a tree of modules: for the initrd, or as a disk that is read only as far as it is used.
import { constants, statSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import type { Scope } from '../../../runtime/scope.ts';
import type { Disk, ModuleTree } from '../../../script/plan.ts';
import { CpioWriter } from '../../generate/cpio.ts';
import { packOverlay } from '../../generate/overlay.ts';
import { writeArchive } from '../archive.ts';
import { cached, versionOf } from '../cache.ts';
import { makeExt4 } from '../ext4.ts';
import { dependenciesIn, linesOf } from './tree.ts';

/** Fewer bytes than this take less time in the initrd than a disk takes to attach. */
const SMALL_TREE_BYTES = 16 << 20;

const FILE_SYSTEMS = 'fs/(ext[24]|squashfs|erofs|xfs|f2fs|btrfs|overlayfs)/|crypto/crc32';
/** A network card may need any of these, and nothing in its module says so. */
const PLATFORM =
  'bus|clk|dma|gpio|i2c/busses|mailbox|mfd|nvmem|pci|phy|pinctrl|pmdomain|regulator|reset|soc';
const NETWORK =
  'net/(ethernet|usb|phy|mdio|pcs|dsa)|usb/(host|dwc[23]|chipidea|musb|phy|misc/onboard)';

/** The modules that may be needed to reach the disks, by the way in which those are attached. */
const BOOT_MODULES = {
  virtio: new RegExp(`/(${FILE_SYSTEMS}|virtio[_-](pci|mmio|blk)|pci-host-generic)`),
  network: new RegExp(
    `/(${FILE_SYSTEMS}|virtio[_-](pci|mmio|net)|nbd\\.|af_packet\\.|drivers/(${PLATFORM}|${NETWORK}))`,
  ),
};

export type Attachment = keyof typeof BOOT_MODULES;

export function isSmall({ folder }: ModuleTree): boolean {
  let size = 0;
  for (const module of dependenciesIn(folder).keys()) {
    size += statSync(join(folder, module), { throwIfNoEntry: false })?.size ?? 0;
    if (size > SMALL_TREE_BYTES) return false;
  }
  return true;
}

function packBootModules(tree: string, wanted: RegExp, descriptor: number): void {
  const dependencies = dependenciesIn(tree);
  const chosen = new Set(
    [...dependencies].flatMap(([module, needs]) => (wanted.test(module) ? [module, ...needs] : [])),
  );
  const names = new Set([...chosen].map((file) => basename(file).replace(/\..*/, '')));
  const isChosen = (name = ''): boolean => names.has(name) || names.has(name.replaceAll('_', '-'));
  const lists = {
    'modules.dep': [...chosen].map((file) => `${file}: ${dependencies.get(file)?.join(' ') ?? ''}`),
    'modules.alias': linesOf(join(tree, 'modules.alias')).filter((line) =>
      isChosen(line.split(' ').at(-1)),
    ),
  };

  const archive = new CpioWriter(descriptor);
  const folders = new Set(['.']);
  const addFolder = (folder: string): void => {
    if (folders.has(folder)) return;
    addFolder(dirname(folder));
    folders.add(folder);
    archive.add({ name: Buffer.from(`${folder}/`), mode: constants.S_IFDIR | 0o755 });
  };
  const memberFor = (file: string): { name: Buffer; mode: number } => {
    const name = join('lib/modules', basename(tree), file);
    addFolder(dirname(name));
    return { name: Buffer.from(name), mode: constants.S_IFREG | 0o644 };
  };
  for (const file of chosen) {
    const path = join(tree, file);
    archive.addFile(memberFor(file), Buffer.from(path), statSync(path).size);
  }
  for (const [file, lines] of Object.entries(lists)) {
    archive.add(memberFor(file), Buffer.from(lines.map((line) => `${line}\n`).join('')));
  }
  archive.end();
}

/** All of the tree, or with `attachment` only what it takes to reach the rest on a disk. */
export function modulesArchive(
  scope: Scope,
  { path, folder, where }: ModuleTree,
  attachment: Attachment | undefined,
  isPlain: boolean,
): Promise<string> {
  const whole = { folder, destination: join('/lib/modules', basename(folder)) };
  const wanted = attachment && BOOT_MODULES[attachment];
  const subject = ['modules-archive', path, String(wanted), String(isPlain)];
  return cached(scope, subject, versionOf([folder]), (archive) =>
    writeArchive(archive, isPlain, (descriptor) =>
      wanted
        ? packBootModules(folder, wanted, descriptor)
        : packOverlay(whole, '/', where, descriptor),
    ),
  );
}

export async function modulesDisk(scope: Scope, tree: ModuleTree): Promise<Disk> {
  const { folder: source, where } = tree;
  const problem = `${where}: cannot make a disk of the modules`;
  const path = await cached(
    scope,
    ['modules-disk', tree.path],
    versionOf([source]),
    (image, work) => makeExt4(scope, { source, image, work, spareMegabytes: 0, problem }),
  );
  return { path, where, version: versionOf([path]) };
}
