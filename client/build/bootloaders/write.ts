// Writes the bootloader's files, without harming what the user keeps in their folder.
import * as fs from 'node:fs';
import { isAbsolute, join, resolve } from 'node:path';
import { causeOf, Failure } from '../../../text/failure.ts';
import type { BootloaderFileKind, BootloaderRequest } from '../../options/requests/bootloaders.ts';
import { ExitStatus, usageError } from '../../runtime/exit-status.ts';
import type { Io } from '../../runtime/io.ts';
import { isUsersFile, markAsOurs, refuseUsersFile } from '../../runtime/own-files.ts';
import { DERIVED_NAME } from '../../script/derived-name.ts';
import type { FileSet } from '../../script/files.ts';
import type { BootPlan } from '../../script/plan.ts';
import { looksLikeScript } from '../../script/swallowed.ts';
import { readText } from '../kernel/read-bytes.ts';
import { guardOf, hasPrivateSource, holdsPrivateInput, inputsOf, startOutput } from '../outputs.ts';
import type { BootloaderFile, Writer } from './entry.ts';
import { grubLegacyFiles } from './grub-legacy.ts';
import { grub2Files } from './grub2.ts';
import { pulsarFiles } from './pulsar.ts';
import { extlinuxFiles, pxelinuxFiles } from './syslinux-variants.ts';

const WRITERS: Readonly<Record<BootloaderFileKind, Writer>> = {
  pulsar: pulsarFiles,
  grub: grubLegacyFiles,
  grub2: grub2Files,
  pxelinux: pxelinuxFiles,
  extlinux: extlinuxFiles,
};

/** The commands of a menu's entries. Any other is from a preamble, or from the user's own hand. */
const ENTRY_WORD =
  /^(title|kernel|module2?|menuentry|multiboot2?|linux|initrd|devicetree|label|append|fdt|root|load|exec|chld|\})$/i;
const TITLE = /^(?:title (.+)|menuentry '?(.+?)'? \{|LABEL (.+))$/gm;
const PULSAR_FILE = /^(root .*\n)?(chld .*\n|(load .*\n)*exec .*\n)$/;

/** The Perl client's menus lack our mark. They have no comments, and a script's name on each entry. */
export function isGeneratedMenu(text: string, isScript: (name: string) => boolean): boolean {
  const titles = [...text.matchAll(TITLE)].map((match) => match.slice(1).join(''));
  if (titles.length === 0) return PULSAR_FILE.test(text);
  return titles.every(isScript) && !/^\s*#/m.test(text);
}

/** Whether the file at `path` is `content` already, or a menu of these scripts and their neighbours. */
export function isGenerated(
  path: string,
  content: string | Buffer,
  plans: readonly BootPlan[],
): boolean {
  const isScript = (title: string): boolean =>
    plans.some(
      ({ name, sourceDir }) => title === name || looksLikeScript(join(sourceDir, title), true),
    );
  const text = readText(path);
  const ours = Buffer.from(content).toString('latin1');
  const commandsIn = (menu: string): string[] =>
    menu.match(/^\s*\S+/gm)?.map((one) => one.trim()) ?? [];
  const usual = commandsIn(ours);
  const hasAddition = commandsIn(text).some((one) => !usual.includes(one) && !ENTRY_WORD.test(one));
  return text === ours || (!hasAddition && isGeneratedMenu(text, isScript));
}

/** Even a link that stays inside could lead to a hidden file, or to a Makefile. */
function refuseLinks(folder: string, name: string): void {
  let path = fs.realpathSync(folder);
  for (const part of name.split('/')) {
    path = join(path, part);
    if (part === '..' || fs.lstatSync(path, { throwIfNoEntry: false })?.isSymbolicLink()) {
      throw usageError(
        `will not write ${name} for a server through the link or parent folder ${path}`,
      );
    }
  }
}

interface OutputFolder {
  readonly folder: string;
  readonly plans: readonly BootPlan[];
  /** A server may have chosen the names and the content. It cannot choose an absolute name. */
  readonly isForServer: boolean;
}

export function writeOutput(output: OutputFolder, { name, content }: BootloaderFile): void {
  const { folder, plans } = output;
  const path = resolve(folder, name);
  const scripts = plans.map(({ scriptPath }) => scriptPath);
  const isPrivate = DERIVED_NAME.test(name)
    ? holdsPrivateInput(path, plans)
    : hasPrivateSource(path, scripts);
  try {
    if (output.isForServer && !isAbsolute(name)) {
      refuseLinks(folder, name);
      // The old file may be executable, or a hard link to another.
      fs.rmSync(path, { force: true });
    }
    startOutput(path, isPrivate);
    fs.writeFileSync(path, content);
    markAsOurs(path);
  } catch (error) {
    if (error instanceof Failure) throw error;
    throw new Failure(`cannot write ${path}: ${causeOf(error)}`, ExitStatus.localFault);
  }
}

/** Returns what to deploy beside the modules. */
export function writeBootloaderFiles(
  io: Io,
  plans: readonly BootPlan[],
  request: BootloaderRequest,
  folder: string = plans[0]?.buildDir ?? '',
): FileSet[] {
  const files = Object.entries(WRITERS).flatMap(([bootloader, write]) => {
    const name = request.files[bootloader as BootloaderFileKind];
    const made = name ? write({ name, plans, request }) : [];
    return made.map((file) => ({ ...file, writer: `--${bootloader}` }));
  });
  if (files.length === 0) return [];
  const guard = guardOf(inputsOf(plans));
  const snapshotDir = plans[0]?.snapshotDir;
  for (const { name, content, writer } of files) {
    const path = resolve(folder, name);
    guard(path, writer);
    const isOurs = (): boolean => DERIVED_NAME.test(name) || isGenerated(path, content, plans);
    // A lab's board can have its files from elsewhere, and the user's own then stay as they are.
    if (snapshotDir && folder !== snapshotDir && isUsersFile(path, isOurs)) {
      return writeBootloaderFiles(io, plans, request, snapshotDir);
    }
    refuseUsersFile(path, writer, isOurs);
  }
  for (const file of files) {
    writeOutput({ folder, plans, isForServer: request.isForServer }, file);
    if (!file.isStock) io.say(`Created ${resolve(folder, file.name)}`);
  }
  return [{ folder, files: files.map(({ name }) => name) }];
}
