import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { excerpt } from '../../../text/printable.ts';
import { usageError } from '../../runtime/exit-status.ts';
import { folderOf } from '../config/search.ts';
import type { Settings } from '../settings.ts';

/** `FILE ARGS` from outside the script. `where` names its origin in errors. */
export interface ModuleLine {
  readonly text: string;
  readonly where: string;
}

/** `DIR[:DEST]`. The folder counts from the current one. */
export interface PlacedFolder {
  readonly folder: string;
  readonly destination?: string;
}

export interface ScriptRequest {
  /** None: the script comes on stdin. */
  readonly paths: readonly string[];
  /** For the shell's `boot`, in the place of `paths`: the files of one boot, and never a script. */
  readonly images?: () => Promise<readonly string[]>;
  readonly name?: string;
  readonly buildRoot: string;
  readonly chainloaders: readonly ModuleLine[];
  readonly hypervisor?: { readonly file: string; readonly args: string };
  /** Replaces the file of the first load line. */
  readonly kernel?: ModuleLine;
  readonly moreArgs: readonly string[];
  /** These replace the script's lines; an empty one removes its line. */
  readonly root?: string;
  readonly kernelModules?: string;
  readonly overlays: readonly PlacedFolder[];
  readonly shares: readonly PlacedFolder[];
  readonly flashes: readonly { readonly path: string; readonly name: string }[];
  /** Perl code for each line. */
  readonly modifiers?: readonly string[];
  readonly stripsRom: boolean;
  /** Words that an option took as its optional value, and that may have been meant as scripts. */
  readonly takenWords: readonly { readonly option: string; readonly word: string }[];
}

/** Of --root's value. */
export function namesThisMachine(root: string | undefined): root is string {
  return root !== undefined && root !== '' && resolve(root) === '/';
}

/** A folder's own name may hold a colon. */
export function placedFolder(option: string, value: string): PlacedFolder {
  const colons = [...value.matchAll(/:/g)].map(({ index }) => index);
  const end = [...colons, value.length].findLast((at) => existsSync(value.slice(0, at)));
  const folder = value.slice(0, end ?? colons[0]);
  if (folder === '') throw usageError(`--${option}=${excerpt(value)} names no folder`);
  return { folder, destination: value.slice(folder.length + 1) || undefined };
}

export function scriptRequest({ options, given, scripts, config }: Settings): ScriptRequest {
  const { hypervisor, hypervisor_params = '' } = config.variables;
  return {
    paths: scripts,
    name: options.name,
    buildRoot: options['build-dir'] || folderOf(scripts[0]),
    chainloaders: [
      ...(options.bender ? [{ text: 'bin/boot/bender', where: '--bender' }] : []),
      ...(options.chainloader ?? []).map((text) => ({ text, where: '--chainloader' })),
    ],
    hypervisor: hypervisor ? { file: hypervisor, args: hypervisor_params } : undefined,
    kernel: options.kernel ? { text: options.kernel, where: '--kernel' } : undefined,
    moreArgs: options.append ?? [],
    root: options.root,
    kernelModules: options.modules,
    overlays: (options.overlay ?? []).map((value) => placedFolder('overlay', value)),
    shares: (options.share ?? []).map((value) => placedFolder('share', value)),
    flashes: (options.flash ?? []).map((value) => {
      const [, path = value, name = ''] = /^(.*):([^:/]*)$/s.exec(value) ?? [];
      return { path, name };
    }),
    modifiers: options.scriptmod,
    stripsRom: options['strip-rom'] ?? false,
    takenWords: given
      .filter(({ optional }) => optional === 'next word')
      .map(({ name, value }) => ({ option: `--${name}`, word: String(value) })),
  };
}
