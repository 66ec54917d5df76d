// What a bootloader's writer gets and gives.
import { Failure } from '../../../text/failure.ts';
import { ExitStatus } from '../../runtime/exit-status.ts';
import type { BootloaderRequest } from '../../options/requests/bootloaders.ts';
import { localPath } from '../../script/files.ts';
import type { BootPlan, Module } from '../../script/plan.ts';
import { type Image, inspectImage, isLinuxImage } from '../kernel/image.ts';

export interface Order {
  /** Of the file that the bootloader reads. */
  readonly name: string;
  readonly plans: readonly BootPlan[];
  readonly request: BootloaderRequest;
}

export interface BootloaderFile {
  readonly name: string;
  readonly content: string | Buffer;
  /** A part of the bootloader itself, which is copied without a message. */
  readonly isStock?: boolean;
}

export type Writer = (order: Order) => BootloaderFile[];

/** A script, as a line of a boot menu. */
export interface Entry {
  readonly plan: BootPlan;
  readonly kernel: Module;
  /** All that follow the kernel. */
  readonly modules: readonly Module[];
  /** Undefined for a kernel that is not on this machine. */
  readonly image?: Image;
  readonly isLinux: boolean;
}

export function entryOf(plan: BootPlan): Entry {
  const [kernel, ...modules] = plan.modules;
  if (!kernel) {
    throw new Failure(`${plan.scriptPath}: nothing to boot; add a load line`, ExitStatus.usage);
  }
  const image = inspectImage(localPath(plan, kernel.file));
  const isLinux = plan.variables.BOOT_METHOD?.startsWith('linux') || isLinuxImage(image);
  return { plan, kernel, modules, image, isLinux };
}

/** One for each plan that loads something. */
export function entriesOf(plans: readonly BootPlan[]): Entry[] {
  return plans.filter(({ modules }) => modules.length > 0).map(entryOf);
}

/** Joins the words that are not empty. */
export function words(...parts: readonly string[]): string {
  return parts.filter((part) => part !== '').join(' ');
}

/** Text for a line of a bootloader file: a line break in it would start another command. */
export function oneLine(text: string): string {
  return text.replace(/[\0\n\r]+/g, ' ');
}

export function textOf(lines: readonly (string | undefined)[]): string {
  return lines.map((line) => (line === undefined ? '' : `${line}\n`)).join('');
}
