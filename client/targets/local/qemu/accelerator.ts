// Whether this machine's processor can run the guest by itself.
import { closeSync, openSync, readFileSync } from 'node:fs';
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
