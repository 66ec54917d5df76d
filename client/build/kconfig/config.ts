// The configuration from which a kernel's image was built.
import { existsSync, realpathSync, statSync } from 'node:fs';
import { dirname, join, relative, resolve } from 'node:path';
import { readText } from '../kernel/read-bytes.ts';
import { versionsOfImage } from '../kernel/version.ts';

/** Values by the options' names, without CONFIG_ and quotes. One that is not set is absent. */
export type Config = ReadonlyMap<string, string>;

export interface BuiltConfig {
  readonly folder: string;
  /** What .config says now. */
  readonly written: Config;
  /** What make has last read of it. */
  readonly built: Config;
  /** Otherwise `built` is newer than the image, and may say nothing of it. */
  readonly isImages: boolean;
  /** Whether this is the image's build at all. That may take the unpacking of the image. */
  isOwnBuild(): boolean;
}

/** From arch/x86/boot up to the build folder. */
const MOST_LEVELS_UP = 3;
/** A folder that make has not written is a copy, whose files come in any order. */
const COPYING_MS = 60_000;
const STAMP_FILES = ['include/generated/utsversion.h', 'include/generated/compile.h'];

export function parseConfig(text: string): Config {
  const lines = [...text.matchAll(/^[ \t]*CONFIG_(\w+)="?(.*?)"?[ \t\r]*$/gm)];
  const set = lines.filter(([, , value]) => value !== '' && value !== 'n');
  return new Map(set.map(([, name = '', value = '']) => [name, value]));
}

/** `folder` and those above it, as far as the build folder of an image that lies in it. */
export function foldersAround(folder: string): string[] {
  return Array.from({ length: MOST_LEVELS_UP + 1 }, (_, up) => resolve(folder, '../'.repeat(up)));
}

/** In a home folder, .config is a folder. */
export function configIn(folder: string): string {
  return readText(join(folder, '.config'));
}

/** An image that has been copied into a build folder keeps the version of its own build. */
function isBuiltIn(folder: string, image: string): boolean {
  const versions = versionsOfImage(image, statSync(image).size);
  const stamps = STAMP_FILES.map((name) => readText(join(folder, name))).join('');
  const [, numbers = ''] = /^# Linux\/\S+ (\d+\.\d+\.\d+)/m.exec(configIn(folder)) ?? [];
  const isInPlace = /^arch\/\w+\/boot$/.test(relative(folder, dirname(image)));
  if (versions.length === 0) return isInPlace;
  return versions.some(
    ({ release, build }) =>
      release.startsWith(numbers) &&
      (build && stamps.includes('UTS_VERSION') ? stamps.includes(`"${build}"`) : isInPlace),
  );
}

/** That of the nearest build folder. */
export function configAround(image: string): BuiltConfig | undefined {
  if (!existsSync(image)) return undefined;
  for (const path of new Set([realpathSync(image), image])) {
    const folder = foldersAround(dirname(path)).find((one) => configIn(one) !== '');
    if (!folder) continue;
    const written = parseConfig(configIn(folder));
    // Someone who has laid out a folder by hand may have written down only its architecture.
    if (!written.has('TTY') && !/^# CONFIG_\w+ is not set/m.test(configIn(folder))) continue;
    const made = join(folder, 'include/config/auto.conf');
    const isMade = existsSync(made);
    const lead = statSync(isMade ? made : join(folder, '.config')).mtimeMs - statSync(path).mtimeMs;
    return {
      folder,
      written,
      built: isMade ? parseConfig(readText(made)) : written,
      isImages: lead <= (isMade ? 0 : COPYING_MS),
      isOwnBuild: () => isBuiltIn(folder, path),
    };
  }
  return undefined;
}
