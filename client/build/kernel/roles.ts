// What each module after a Linux kernel is for.
import { Failure } from '../../../text/failure.ts';
import { ExitStatus } from '../../runtime/exit-status.ts';
import type { Module } from '../../script/plan.ts';

export function isDeviceTree({ file }: Module): boolean {
  return file.endsWith('.dtb');
}

export function isTreeOverlay({ file }: Module): boolean {
  return file.endsWith('.dtbo');
}

export function isInitrd(module: Module): boolean {
  return !isDeviceTree(module) && !isTreeOverlay(module);
}

/** Whether it only adds files, and leaves the system's start to another initrd. */
export function addsToInitrd({ overlay, isAddition }: Module): boolean {
  return Boolean(overlay ?? isAddition);
}

/** `way` passes on one device tree, and we cannot know which of two the board needs. */
export function deviceTreeOf(modules: readonly Module[], way: string): Module | undefined {
  const [tree, other] = modules.filter(isDeviceTree);
  if (!other) return tree;
  const message = `${other.where}: ${way} loads one device tree; drop ${other.file} or ${tree?.file}`;
  throw new Failure(message, ExitStatus.usage);
}

/** For a `way` that cannot apply the overlays that generate/device-tree.ts had to leave. */
export function refuseTreeOverlays(modules: readonly Module[], way: string): void {
  const overlay = modules.find(isTreeOverlay);
  if (!overlay) return;
  const advice = modules.some(isDeviceTree)
    ? 'that takes both files on this machine, and fdtoverlay (Debian package device-tree-compiler)'
    : 'load the .dtb that it changes';
  const message = `${overlay.where}: cannot apply ${overlay.file} for ${way}; ${advice}`;
  throw new Failure(message, ExitStatus.usage);
}
