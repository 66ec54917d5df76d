// A disc that boots through ISOLINUX.
import { mkdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { Failure } from '../../../text/failure.ts';
import { ExitStatus } from '../../runtime/exit-status.ts';
import type { Scope } from '../../runtime/scope.ts';
import { makeScratchFolder } from '../../runtime/scratch.ts';
import { findTool, requireTool, runTool } from '../../runtime/tools.ts';
import type { IsoRequest } from '../../options/requests/bootloaders.ts';
import type { BootPlan } from '../../script/plan.ts';
import { readBytes } from '../kernel/read-bytes.ts';
import { isoTree } from './iso-tree.ts';
import { refuseToOverwriteInput } from './output.ts';
import { modulesFor, requireSyslinuxFile } from './syslinux-files.ts';
import { syslinuxText } from './syslinux.ts';

const ISO_MARK_AT = 0x8001;
const BOOT_FLAGS = [
  ...['-b', 'isolinux/isolinux.bin', '-c', 'isolinux/boot.cat'],
  ...['-no-emul-boot', '-boot-load-size', '4', '-boot-info-table'],
];

function findIsoMaker(): string[] {
  const classic = findTool('genisoimage') ?? findTool('mkisofs');
  return classic ? [classic] : [requireTool('xorriso'), '-no_rc', '-as', 'mkisofs'];
}

/** In `--iso a b`, the script `a` is taken for the image's name. */
function refuseToOverwriteOther(image: string): void {
  if (image.endsWith('.iso') || !statSync(image, { throwIfNoEntry: false })?.size) return;
  if (readBytes(image, ISO_MARK_AT, 5).toString() === 'CD001') return;
  throw new Failure(
    `will not overwrite ${image}, which is no ISO image; before a script, write --iso --`,
    ExitStatus.usage,
  );
}

/** Returns the image's absolute path. */
export async function makeIso(
  scope: Scope,
  plans: readonly BootPlan[],
  request: IsoRequest,
): Promise<string> {
  const scratch = makeScratchFolder(scope);
  const { entries, sources } = isoTree(scope.io, plans, request.isBooted);
  const last = entries.at(-1)?.plan;
  if (!last) throw new Failure('--iso: nothing to boot; add a load line', ExitStatus.usage);
  const image = resolve(last.buildDir, request.file ?? `${last.name}.iso`);
  refuseToOverwriteInput(image, plans);
  refuseToOverwriteOther(image);

  const text = syslinuxText(entries, {
    io: scope.io,
    prefixOf: () => '/',
    preamble: request.syslinuxPreamble,
  });
  // Syslinux's files are copied, because making the image patches isolinux.bin.
  const isolinux = join(scratch, 'isolinux');
  mkdirSync(isolinux);
  writeFileSync(join(isolinux, 'isolinux.cfg'), text);
  for (const name of ['isolinux.bin', ...modulesFor(text)]) {
    if (sources.has(`isolinux/${name}`)) continue;
    writeFileSync(join(isolinux, name), readFileSync(requireSyslinuxFile(name)));
  }

  const grafts = [['isolinux', isolinux], ...sources].map((pair) =>
    pair.map((path) => path.replace(/[\\=]/g, '\\$&')).join('='),
  );
  mkdirSync(dirname(image), { recursive: true });
  const flags = ['-quiet', '-r', '-D', '-o', image, ...BOOT_FLAGS, '-graft-points'];
  const maker = request.maker ?? findIsoMaker();
  await runTool(scope, [...maker, ...flags, ...grafts.map((graft) => `/${graft}`)], {
    cwd: last.buildDir,
  }).catch((error: unknown) => {
    if (statSync(image, { throwIfNoEntry: false })?.isFile()) rmSync(image, { force: true });
    throw error;
  });
  scope.io.say(`ISO image created: ${image}`);
  return image;
}
