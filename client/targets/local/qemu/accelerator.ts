// Whether this machine's processor can run the guest by itself, and what an emulated one must be told.
import { closeSync, existsSync, openSync, readFileSync } from 'node:fs';
import { spawnSync } from '../../../../process/spawn.ts';
import { OWN_ARCHITECTURE } from '../../../build/guest/guest.ts';
import type { Architecture } from '../../../build/kernel/image.ts';

function hasKvm(): boolean {
  try {
    // Inside another virtual machine, /dev/kvm may open without these, and a guest then hangs.
    const processors = process.arch === 'x64' ? readFileSync('/proc/cpuinfo', 'latin1') : undefined;
    if (processors !== undefined && !/^flags\s*:.* (vmx|svm)( |$)/m.test(processors)) return false;
    closeSync(openSync('/dev/kvm', 'r+'));
    return true;
  } catch {
    return false;
  }
}

function hasHvf(): boolean {
  const { stdout } = spawnSync('/usr/sbin/sysctl', ['-n', 'kern.hv_support'], { encoding: 'utf8' });
  return stdout?.trim() === '1';
}

/** Empty for emulation. QEMU also goes on to that if it cannot set up the accelerator. */
export function acceleratorFlags(guest: Architecture | undefined): string[] {
  const fits = guest === OWN_ARCHITECTURE || (guest === 'i386' && process.arch === 'x64');
  if (!fits || !['x64', 'arm64'].includes(process.arch)) return [];
  const isMac = process.platform === 'darwin';
  if (!(isMac ? hasHvf() : hasKvm())) return [];
  // An accelerator offers only this machine's own processor and interrupt controller.
  const parts = guest === 'arm64' ? ['-cpu', 'max', '-machine', 'gic-version=max'] : [];
  return ['-accel', isMac ? 'hvf' : 'kvm', '-accel', 'tcg', ...parts];
}

/**
 * An emulated PC has this machine's time stamp counter. On a busy machine Linux measures its rate
 * many times too low, and then reports stalls that never were. BogoMIPS are twice its megahertz.
 */
export function clockArgument(): string {
  if (process.platform !== 'linux' || process.arch !== 'x64') return '';
  const processors = existsSync('/proc/cpuinfo') ? readFileSync('/proc/cpuinfo', 'latin1') : '';
  const [, bogomips] = /^bogomips\s*: ([\d.]+)/m.exec(processors) ?? [];
  return Number(bogomips) > 0 ? `tsc_early_khz=${Math.round(Number(bogomips) * 500)}` : '';
}
