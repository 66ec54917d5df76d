// What the bootloader texts need to know about a script.
import { closeSync, constants, openSync, readSync } from 'node:fs';
import { resolve } from 'node:path';
import { Failure } from '../../text/failure.ts';
import { ExitStatus } from '../exit-status.ts';
import type { BootPlan, Module } from '../script/plan.ts';

export interface Entry {
  readonly plan: BootPlan;
  readonly kernel: Module;
  /** All that follow the kernel. */
  readonly modules: readonly Module[];
  readonly isLinux: boolean;
}

const HEADER_SIZE = 1024;
const LINUX_MARKS: readonly [offset: number, bytes: string][] = [
  [0x202, 'HdrS'], // x86
  [0x24, '\x18\x28\x6f\x01'], // 32-bit ARM
  [0x38, 'ARM\x64'], // arm64
  [0x38, 'RSC\x05'], // RISC-V
  [0, 'MZ\0\0zimg'], // compressed, for EFI
  [0, '\x27\x05\x19\x56'], // uImage
  [0, '\xd0\x0d\xfe\xed'], // FIT
];

function hasLinuxHeader(path: string): boolean {
  const header = Buffer.alloc(HEADER_SIZE);
  try {
    const descriptor = openSync(path, constants.O_RDONLY | constants.O_NONBLOCK);
    try {
      readSync(descriptor, header, 0, HEADER_SIZE, 0);
    } finally {
      closeSync(descriptor);
    }
  } catch {
    // The kernel may exist only on the boot server.
    return false;
  }
  return LINUX_MARKS.some(([at, mark]) => header.toString('latin1', at, at + mark.length) === mark);
}

export function entryOf(plan: BootPlan): Entry {
  const [kernel, ...modules] = plan.modules;
  if (!kernel) {
    throw new Failure(`${plan.scriptPath}: nothing to boot; add a load line`, ExitStatus.usage);
  }
  const method = plan.variables.BOOT_METHOD;
  const isLinux =
    method?.startsWith('linux') || hasLinuxHeader(resolve(plan.buildDir, kernel.file));
  return { plan, kernel, modules, isLinux };
}

export function isDeviceTree({ file }: Module): boolean {
  return file.endsWith('.dtb');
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
