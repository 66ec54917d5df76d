// Finds the folder that becomes /lib/modules/RELEASE, and makes it if depmod has not run yet.
import * as fs from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { formatBytes } from '../../../../text/bytes.ts';
import { causeOf, Failure } from '../../../../text/failure.ts';
import { excerpt } from '../../../../text/printable.ts';
import { usageError } from '../../../runtime/exit-status.ts';
import type { Scope } from '../../../runtime/scope.ts';
import { makeScratchFolder } from '../../../runtime/scratch.ts';
import { findTool, requireTool } from '../../../runtime/tools.ts';
import type { SystemPart, ModuleTree } from '../../../script/plan.ts';
import type { Architecture } from '../../kernel/image.ts';
import { architectureOfElf } from '../architecture.ts';
import { cached, versionOf } from '../cache.ts';
import { convert } from '../convert.ts';
import { allowanceOf, unpack } from '../unpack.ts';
import { unpackModules } from './archive.ts';
import { externalModulesIn, releaseOfModule } from './external.ts';

/** The largest real one, with its debugging symbols, has less than half. */
const MAX_MODULE_BYTES = 2 ** 31;
const MAX_LIST_BYTES = 16 << 20;
const MODULE_NAME = /\.ko(\.\w+)?$/;
const RELEASE_FILE = 'include/config/kernel.release';
const BUILTIN_LISTS = ['modules.builtin', 'modules.builtin.modinfo'];

/** busybox cannot load the first, nor Debian's modprobe the second. Both can load `.ko.xz`. */
const UNPACKERS = { '.ko.zst': ['zstd', '-dq', '--rm'], '.ko.gz': ['gzip', '-d'] } as const;

/** The kernel that is to load the modules, as far as its image tells. */
export interface KernelFacts {
  readonly architecture?: Architecture;
  readonly release?: string;
  /** The kernel's own modules, to which those from outside its tree are added. */
  readonly ownModules?: SystemPart;
}

/** Each file here, with its name in the tree. */
type Sources = readonly (readonly [path: string, name: string])[];

interface Found {
  readonly release: string;
  readonly sources: Sources;
  /** Set if the sources are one tree that can be used as it is. */
  readonly readyTree?: string;
}

export function linesOf(path: string): string[] {
  const stats = fs.statSync(path);
  if (!stats.isFile() || stats.size > MAX_LIST_BYTES) {
    throw new Error(`${basename(path)} is no list of up to ${formatBytes(MAX_LIST_BYTES)}`);
  }
  return fs.readFileSync(path, 'utf8').split('\n').filter(Boolean);
}

/** A list of modules may come from someone else, and must not lead to other files of the user's. */
function requireModules(folder: string, names: Iterable<string>): void {
  const inside = fs.realpathSync.native(folder);
  for (const name of names) {
    const path = join(folder, name);
    const target = fs.existsSync(path) ? fs.realpathSync.native(path) : undefined;
    const isForeign = target && !target.startsWith(`${inside}/`) && !MODULE_NAME.test(target);
    if (!isForeign && !name.split('/').includes('..')) continue;
    throw new Error(`it lists ${excerpt(name)}, which is not one of its modules`);
  }
}

/** What each module needs, by its path in the tree. */
export function dependenciesIn(tree: string): Map<string, string[]> {
  const lines = linesOf(join(tree, 'modules.dep')).map((line) => line.trim().split(/:\s*|\s+/));
  return new Map(lines.map(([module = '', ...needs]) => [module, needs.filter(Boolean)]));
}

function isTree(folder: string): boolean {
  return ['modules.dep', 'modules.order'].some((name) => fs.existsSync(join(folder, name)));
}

function isKernelBuild(folder: string): boolean {
  return fs.existsSync(join(folder, RELEASE_FILE));
}

/** `top` is the folder that the user named, or else the content of that archive. */
function installedTree(top: string, { path, where }: SystemPart, kernel: KernelFacts): string {
  if (top === path && isTree(top)) return fs.realpathSync(top);
  const parents = ['lib/modules', 'usr/lib/modules', 'modules'].map((below) => join(top, below));
  const folder = parents.find((candidate) => fs.existsSync(candidate)) ?? top;
  const releases = fs.readdirSync(folder).filter((name) => isTree(join(folder, name)));
  if (kernel.release && releases.includes(kernel.release)) return join(folder, kernel.release);
  const [release, ...others] = releases;
  if (release && others.length === 0) return join(folder, release);
  throw usageError(
    release
      ? `${where}: ${path} holds the modules of several kernels; name one, such as ${join(folder, release)}`
      : `${where}: ${path} holds no modules; name a kernel's build folder, or its INSTALL_MOD_PATH`,
  );
}

/** `make modules_install` would need the build's ARCH, and may change the folder without it. */
function builtSources(folder: string): Sources {
  const modules = linesOf(join(folder, 'modules.order')).map((line) => line.replace(/\.o$/, '.ko'));
  // Before Linux 5.4, each line started with kernel/.
  const pathOf = (name: string): string =>
    fs.existsSync(join(folder, name)) ? name : name.replace(/^kernel\//, '');
  requireModules(folder, modules.map(pathOf));
  return [
    ...modules.map(pathOf).map((name) => [join(folder, name), `kernel/${name}`] as const),
    ...BUILTIN_LISTS.map((name) => [join(folder, name), name] as const).filter(([path]) =>
      fs.existsSync(path),
    ),
  ];
}

async function indexedCopy(
  scope: Scope,
  { path, where }: SystemPart,
  { release, sources }: Found,
): Promise<string> {
  const version = release + versionOf(sources.map(([source]) => source));
  const below = join('lib/modules', release);
  const base = await cached(scope, ['modules', path], version, async (copy) => {
    const problem = `${where}: cannot index the modules in ${path}`;
    const copied: string[] = [];
    const filter = (source: string): boolean => copied.push(source) > 0;
    fs.mkdirSync(join(copy, below), { recursive: true });
    for (const [source, name] of sources) {
      const destination = join(copy, below, name);
      fs.mkdirSync(dirname(destination), { recursive: true });
      fs.cpSync(source, destination, { recursive: true, verbatimSymlinks: true, filter });
    }
    for (const [ending, [tool, ...flags]] of Object.entries(UNPACKERS)) {
      if (!copied.some((file) => file.endsWith(ending))) continue;
      const limit = ['sh', '-c', `ulimit -f ${MAX_MODULE_BYTES / 512} && exec "$@"`, 'sh'];
      const action = ['-exec', ...limit, requireTool(tool), ...flags, '{}', '+'];
      await convert(scope, ['find', copy, '-type', 'f', '-name', `*${ending}`, ...action], {
        problem,
      });
    }
    await convert(scope, ['depmod', '-b', copy, release], { problem });
  });
  return join(base, below);
}

function isReadyToUse(tree: string): boolean {
  if (!fs.existsSync(join(tree, 'modules.dep'))) return false;
  const modules = [...dependenciesIn(tree).keys()];
  return !Object.keys(UNPACKERS).some((ending) => modules.some((file) => file.endsWith(ending)));
}

function requireRelease({ path, where }: SystemPart, release: string, wanted?: string): void {
  if (!wanted || release === wanted) return;
  throw usageError(
    `${where}: the modules in ${path} are for Linux ${release}, and the kernel is ${wanted}`,
  );
}

async function findInstalled(
  scope: Scope,
  modules: SystemPart,
  kernel: KernelFacts,
): Promise<Found> {
  const isArchive = !fs.statSync(modules.path).isDirectory();
  const top = isArchive ? await unpackModules(scope, modules) : modules.path;
  const tree = installedTree(top, modules, kernel);
  if (isArchive && !fs.realpathSync(tree).startsWith(`${fs.realpathSync(top)}/`)) {
    throw new Error('a link leads out of the archive');
  }
  const readyTree = isReadyToUse(tree) ? tree : undefined;
  return { release: basename(tree), sources: [[tree, '.']], readyTree };
}

/** depmod prefers what is in updates/ to a module of the same name. */
async function findExternal(
  scope: Scope,
  modules: SystemPart,
  files: readonly string[],
  { ownModules, ...kernel }: KernelFacts,
): Promise<Found> {
  const { path, where } = modules;
  const releases = files.map(releaseOfModule);
  const [release] = releases;
  if (!release) throw usageError(`${where}: ${path} holds no modules; run make modules`);
  for (const other of releases) requireRelease(modules, other, kernel.release ?? release);
  const own = ownModules && (await findModules(scope, ownModules, kernel));
  requireRelease(modules, release, own?.release);
  const added = files.map((file) => [file, `updates/${basename(file)}`] as const);
  return { release, sources: [...(own?.sources ?? []), ...added] };
}

async function findModules(scope: Scope, modules: SystemPart, kernel: KernelFacts): Promise<Found> {
  const { path } = modules;
  if (isKernelBuild(path)) {
    const release = basename(linesOf(join(path, RELEASE_FILE))[0] ?? '');
    requireRelease(modules, release, kernel.release);
    return { release, sources: builtSources(path) };
  }
  const external = externalModulesIn(path);
  if (external) return findExternal(scope, modules, external, kernel);
  const installed = await findInstalled(scope, modules, kernel);
  requireRelease(modules, installed.release, kernel.release);
  return installed;
}

async function architectureOfTree(
  scope: Scope,
  tree: string,
  where: string,
): Promise<string | undefined> {
  const [first = ''] = dependenciesIn(tree).keys();
  const input = join(tree, first);
  if (!first.endsWith('.xz') || !findTool('xz')) return architectureOfElf(input);
  const output = join(makeScratchFolder(scope), 'module');
  const most = allowanceOf(input);
  const objection = (size: number): string | undefined =>
    size > most ? `it unpacks to over ${formatBytes(most)}` : undefined;
  await unpack(scope, 'xz', {
    problem: `${where}: cannot read ${input}`,
    input,
    output,
    objection,
  });
  return architectureOfElf(output);
}

/** The modules of a kernel's build folder, if it has made any. */
export function modulesOfBuild(folder: string, where: string): SystemPart | undefined {
  const hasAny = isKernelBuild(folder) && fs.existsSync(join(folder, 'modules.order'));
  return hasAny ? { path: folder, where } : undefined;
}

export async function moduleTree(
  scope: Scope,
  modules: SystemPart,
  kernel: KernelFacts,
): Promise<ModuleTree> {
  const { path, where } = modules;
  try {
    const found = await findModules(scope, modules, kernel);
    const folder = found.readyTree ?? (await indexedCopy(scope, modules, found));
    requireModules(folder, new Set([...dependenciesIn(folder)].flat(2)));
    const architecture = kernel.architecture && (await architectureOfTree(scope, folder, where));
    if (!architecture || architecture === kernel.architecture) return { ...modules, folder };
    throw usageError(
      `${where}: the modules in ${path} are for ${architecture}, and the kernel for ${kernel.architecture}`,
    );
  } catch (error) {
    if (error instanceof Failure) throw error;
    const { path: unreadable = path } = error as NodeJS.ErrnoException;
    const advice = /\.ko$|modules\.order$/.test(unreadable) ? '; run make modules' : '';
    throw usageError(`${where}: cannot read ${unreadable}: ${causeOf(error)}${advice}`);
  }
}
