// For GRUB legacy and U-Boot's distro boot, which load one initrd.
import { derivedName } from '../../script/derived-name.ts';
import { joinInitrds } from '../kernel/join-initrds.ts';
import { isInitrd } from '../kernel/roles.ts';
import type { BootloaderFile, Entry } from './entry.ts';

/** Returns the entries as the bootloader's file names them, and the joined initrds among those. */
export function withOneInitrd(
  given: readonly Entry[],
  isNeeded: (entry: Entry) => boolean,
): { entries: Entry[]; joined: BootloaderFile[] } {
  const contents = new Map<string, Buffer>();
  const entries = given.map((entry) => {
    const { plan, kernel, modules } = entry;
    const initrds = modules.filter(isInitrd);
    const content = isNeeded(entry) && joinInitrds(plan, kernel, initrds);
    if (!content) return entry;
    const sources = [...initrds, kernel].map(({ file }) => file);
    const file = derivedName([...sources, plan.variables.BUILDDIR ?? ''], 'initrd');
    contents.set(file, content);
    const others = modules.filter((module) => !isInitrd(module));
    return { ...entry, modules: [{ file, args: '', where: kernel.where }, ...others] };
  });
  return { entries, joined: [...contents].map(([name, content]) => ({ name, content })) };
}
