// A disc that boots through ISOLINUX.
import * as fs from 'node:fs';
import { join, resolve } from 'node:path';
import { causeOf, Failure } from '../../../text/failure.ts';
import type { IsoRequest } from '../../options/requests/bootloaders.ts';
import { ExitStatus } from '../../runtime/exit-status.ts';
import type { Io } from '../../runtime/io.ts';
import { markAsOurs, plainFileAt, refuseUsersFile } from '../../runtime/own-files.ts';
import type { Scope } from '../../runtime/scope.ts';
import { makeScratchFolder } from '../../runtime/scratch.ts';
import { findTool, requireTool, runTool } from '../../runtime/tools.ts';
import { NO_FILE } from '../../script/files.ts';
import type { BootPlan, Module } from '../../script/plan.ts';
import { readBytes } from '../kernel/read-bytes.ts';
import { guardOf, holdsPrivateInput, inputsOf, startOutput } from '../outputs.ts';
import { placeInTree } from '../place.ts';
import { type Entry, entryOf } from './entry.ts';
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

/** An image that was made elsewhere has a name for its volume. The Perl client's and ours have none. */
function isGeneratedImage(image: string): boolean {
  const start = readBytes(image, ISO_MARK_AT, 4096).toString('latin1');
  return /^CD001.{34}(CDROM|ISOIMAGE) .*CD001.EL TORITO/s.test(start);
}

interface IsoTree {
  /** With the names that the files have on the disc. */
  readonly entries: readonly Entry[];
  /** From a name on the disc to the file here. */
  readonly sources: ReadonlyMap<string, string>;
}

function sourceOf({ file, where }: Module, { buildDir }: BootPlan): string {
  try {
    const path = fs.realpathSync(resolve(buildDir, file));
    fs.accessSync(path, fs.constants.R_OK);
    if (fs.statSync(path).isFile()) return path;
    throw new Error('it is not a file');
  } catch (error) {
    const message = `${where}: cannot read ${file} in ${buildDir}: ${causeOf(error)}`;
    throw new Failure(message, ExitStatus.usage);
  }
}

/** ISOLINUX stops at an empty file, so a disc that `isBooted` at once must hold none. */
function isoTree(io: Io, plans: readonly BootPlan[], isBooted: boolean): IsoTree {
  const sources = new Map<string, string>();
  const place = (module: Module, plan: BootPlan): Module => ({
    ...module,
    file: placeInTree(sources, module.file, sourceOf(module, plan)),
  });
  const entries = plans.flatMap((plan) => {
    const [kernel, ...modules] = plan.modules.map((module) => place(module, plan));
    for (const copy of plan.copies) if (copy.file !== NO_FILE) place(copy, plan);
    const empty = plan.modules.find((module) => fs.statSync(sourceOf(module, plan)).size === 0);
    if (empty) {
      const message = `${empty.where}: Syslinux cannot load ${empty.file}, which is empty`;
      if (isBooted) throw new Failure(message, ExitStatus.usage);
      io.warn(message);
    }
    return kernel ? [{ ...entryOf(plan), kernel, modules }] : [];
  });
  return { entries, sources };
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
  guardOf(inputsOf(plans))(image, '--iso');
  refuseUsersFile(image, '--iso', () => isGeneratedImage(image));

  const text = syslinuxText(entries, {
    prefixOf: () => '/',
    preamble: request.syslinuxPreamble,
  });
  // Syslinux's files are copied, because making the image patches isolinux.bin.
  const isolinux = join(scratch, 'isolinux');
  fs.mkdirSync(isolinux);
  fs.writeFileSync(join(isolinux, 'isolinux.cfg'), text);
  for (const name of ['isolinux.bin', ...modulesFor(text)]) {
    if (sources.has(`isolinux/${name}`)) continue;
    fs.writeFileSync(join(isolinux, name), fs.readFileSync(requireSyslinuxFile(name)));
  }

  const grafts = [['isolinux', isolinux], ...sources].map((pair) =>
    pair.map((path) => path.replace(/[\\=]/g, '\\$&')).join('='),
  );
  const maker = request.maker ?? findIsoMaker();
  const flags = ['-quiet', '-r', '-D', '-o', image, ...BOOT_FLAGS, '-graft-points'];
  startOutput(image, holdsPrivateInput(image, plans));
  await runTool(scope, [...maker, ...flags, ...grafts.map((graft) => `/${graft}`)], {
    cwd: last.buildDir,
  }).catch((error: unknown) => {
    if (plainFileAt(image)) fs.rmSync(image, { force: true });
    throw error;
  });
  markAsOurs(image);
  scope.io.say(`ISO image created: ${image}`);
  return image;
}
