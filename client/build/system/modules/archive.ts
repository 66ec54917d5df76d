// Modules in a tar archive, as tuxmake and `make tar-pkg` leave them.
import { mkdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { formatBytes } from '../../../../text/bytes.ts';
import { usageError } from '../../../runtime/exit-status.ts';
import type { Scope } from '../../../runtime/scope.ts';
import type { SystemPart } from '../../../script/plan.ts';
import { cached, versionOf } from '../cache.ts';
import { convert } from '../convert.ts';
import { COMPRESSORS, formatOf, isWholeTar } from '../root/formats.ts';
import { allowanceOf, unpack } from '../unpack.ts';

/** Resolves to a folder with the archive's content. */
export function unpackModules(scope: Scope, { path, where }: SystemPart): Promise<string> {
  const problem = `${where}: cannot take modules from ${path}`;
  if (!statSync(path).isFile()) throw usageError(`${problem}: not a plain file or a folder`);
  return cached(scope, ['modules-unpacked', path], versionOf([path]), async (folder, work) => {
    const compressor = COMPRESSORS.find((name) => name === formatOf(path));
    const archive = compressor ? join(work, 'unpacked') : path;
    const most = allowanceOf(path);
    const objection = (size: number): string | undefined =>
      size > most ? `it holds over ${formatBytes(most)}; unpack it yourself` : undefined;
    if (compressor) {
      await unpack(scope, compressor, { problem, input: path, output: archive, objection });
    }
    if (formatOf(archive) !== 'tar') throw usageError(`${problem}: it is no tar archive`);
    if (!isWholeTar(archive)) {
      throw usageError(`${problem}: the archive is cut short; copy or build it again`);
    }
    mkdirSync(folder);
    // In an empty folder tar writes nothing outside, unless TAR_OPTIONS tells it to.
    const tar = ['env', 'TAR_OPTIONS=', 'tar', '-x', '--no-same-owner', '--no-same-permissions'];
    await convert(scope, [...tar, '-f', archive, '-C', folder], { problem });
    await convert(scope, ['chmod', '-R', 'u+rwX', folder], { problem });
  });
}
