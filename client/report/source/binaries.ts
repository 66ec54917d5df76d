// Finds the vmlinux and the modules that a system runs. A wrong line is worse than none, so a file
// counts only with evidence that it is that very build.
import { existsSync, opendirSync, realpathSync, statSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { Failure } from '../../../text/failure.ts';
import { foldersAround } from '../../build/kconfig/config.ts';
import { unpackedKernel } from '../../build/kernel/payload.ts';
import { readText } from '../../build/kernel/read-bytes.ts';
import { isSameVersion, versionIn, versionsOfImage } from '../../build/kernel/version.ts';
import type { Scope } from '../../runtime/scope.ts';
import type { KnownSystem } from '../../verdict/identity.ts';
import type { Given, Origin } from '../../verdict/origin.ts';
import { Elf } from './elf.ts';

/** A shared folder may be somebody's whole home. */
const MOST_ENTRIES_SEARCHED = 50_000;

function hasChanged({ path, at }: Given): boolean {
  // Unlike the time of modification, this one is new after a copy or a rename too.
  return Math.floor(statSync(path).ctimeMs) > at;
}

function withLines(elf: Elf): Elf {
  if (elf.hasLines) return elf;
  throw new Failure(`${elf.path} has no debug information; build it with CONFIG_DEBUG_INFO`);
}

/** Those that hold a vmlinux, the nearest first. */
export function buildFoldersOf({ namedImage, folders }: Origin): string[] {
  const linked = existsSync(namedImage) ? [dirname(realpathSync(namedImage))] : [];
  const around = [...linked, ...folders].flatMap(foldersAround);
  return [...new Set(around)].filter((folder) => existsSync(join(folder, 'vmlinux')));
}

/** Undefined without a build folder. Fails if that has another kernel than the system. */
export async function findVmlinux(
  scope: Scope,
  origin: Origin,
  { banner, shell }: KnownSystem,
): Promise<Elf | undefined> {
  const { image, namedImage, bootedAt } = origin;
  const paths = buildFoldersOf(origin).map((folder) => join(folder, 'vmlinux'));
  if (paths.length === 0) return undefined;
  if (hasChanged({ path: image, at: bootedAt }))
    throw new Failure(`${namedImage} has changed since the boot`);
  const unpacked = await unpackedKernel(scope, image);
  const running = shell?.version ?? banner?.version;
  const versions = [running ?? [], versionsOfImage(image, statSync(image).size)].flat();
  for (const path of paths) {
    const elf = new Elf(path);
    const { buildId } = elf;
    const own = versionIn(elf.stringNamed('linux_banner') ?? '');
    if (!own || (running && !isSameVersion(own, running))) continue;
    const isSame =
      unpacked && buildId
        ? unpacked.includes(buildId, 0, 'hex')
        : versions.some((one) => one.build && isSameVersion(own, one));
    if (isSame) return withLines(elf);
  }
  throw new Failure(`${paths[0]} is another build than the kernel that ran`);
}

function isFileOf(module: string, path: string): boolean {
  return basename(path).replaceAll('-', '_') === `${module}.ko`;
}

/** `top` and what lies below it. It follows no link, and skips what it cannot read. */
function pathsBelow(top: string): string[] {
  const paths = [top];
  const folders = [top];
  for (const folder of folders) {
    try {
      const entries = opendirSync(folder);
      while (paths.length < MOST_ENTRIES_SEARCHED) {
        const entry = entries.readSync();
        if (!entry) break;
        paths.push(join(folder, entry.name));
        if (entry.isDirectory()) folders.push(join(folder, entry.name));
      }
      entries.closeSync();
    } catch {
      // It is a file, or not ours to read.
    }
  }
  return paths;
}

function modulesBuiltIn(folder: string): string[] {
  const names = readText(join(folder, 'modules.order')).split('\n');
  return names.map((name) => resolve(folder, name.replace(/\.o$/, '.ko')));
}

/**
 * `loadedId` is the system's own word. Without it, we go by the files that we gave it, if they agree.
 * Those may be stripped, and their build's not. Undefined for a module that is not on this machine.
 */
export function findModule(origin: Origin, module: string, loadedId?: string): Elf | undefined {
  const isIt = (path: string): boolean => isFileOf(module, path) && existsSync(path);
  const given = origin.given.flatMap(({ path: top, at }) =>
    pathsBelow(top)
      .filter(isIt)
      .map((path) => ({ path, at })),
  );
  const built = [...origin.folders, ...buildFoldersOf(origin)].flatMap(modulesBuiltIn).filter(isIt);
  const files = [...given.map(({ path }) => path), ...built].map((path) => new Elf(path));
  const [first] = files;
  if (!first) return undefined;
  const id = loadedId ?? first.buildId;
  const same = files.filter((elf) => elf.buildId === id);
  if (loadedId === undefined) {
    const changed = given.find(hasChanged);
    if (changed) throw new Failure(`${changed.path} has changed since the system got it`);
    if (given.length === 0 || files.slice(0, given.length).some((elf) => !same.includes(elf)))
      throw new Failure(`nothing shows that ${first.path} is the module that ran`);
  }
  const best = same.find((elf) => elf.hasLines) ?? same[0];
  if (!best) throw new Failure(`${first.path} is another build than the module that ran`);
  return withLines(best);
}
