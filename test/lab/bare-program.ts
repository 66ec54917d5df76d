// Real programs for a bare 32-bit ARM machine, and a real U-Boot that can start them.
import { execFileSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

export const PROGRAM_ADDRESS = 0x41000000;

export interface ProgramChoices {
  prints?: string;
  /** What it does after that: returns this code (0), or something else. */
  then?: number | 'hangs' | 'crashes' | 'repeats';
  /** It first prints its arguments, each as <word>. */
  printsArguments?: boolean;
  address?: number;
  /** Bytes that only make it larger. */
  padding?: number;
  format?: 'elf' | 'raw' | 'object';
}

/** Returns the content of the file `out`, which `make` writes. */
function madeIn(make: (folder: string) => void) {
  const folder = mkdtempSync(join(tmpdir(), 'novaboot-test-'));
  try {
    make(folder);
    return readFileSync(join(folder, 'out'));
  } finally {
    rmSync(folder, { recursive: true });
  }
}

/** Returns the file's content. It takes 50 ms. */
export function buildProgram(choices: ProgramChoices = {}): Buffer {
  const { prints = 'PASSED\r\n', then = 0, address = PROGRAM_ADDRESS, format = 'elf' } = choices;
  const macros = {
    TEXT: JSON.stringify(prints),
    CODE: typeof then === 'number' ? then : 0,
    HANGS: Number(then === 'hangs'),
    CRASHES: Number(then === 'crashes'),
    REPEATS: Number(then === 'repeats'),
    PRINTS_ARGUMENTS: Number(choices.printsArguments ?? false),
    PADDING: choices.padding ?? 0,
  };
  return madeIn((cwd) => {
    const flags = [
      ...Object.entries(macros).map(([name, value]) => `-D${name}=${value}`),
      ...'-O1 -marm -ffixed-r9 -ffreestanding -fno-pie -nostdlib -static'.split(' '),
      `-Wl,-n,--build-id=none,--no-warn-rwx-segments,-Ttext=${address.toString(16)}`,
      ...['-ffunction-sections', ...(format === 'object' ? ['-c'] : [])],
    ];
    const source = join(import.meta.dirname, 'bare-program.c');
    execFileSync('arm-linux-gnueabihf-gcc', [...flags, '-o', 'out', source], { cwd });
    if (format === 'raw')
      execFileSync('arm-linux-gnueabihf-objcopy', ['-O', 'binary', 'out'], { cwd });
  });
}

/** Has mkimage wrap a raw program. U-Boot prints the image's name, which is PASSED. */
export function wrapProgram(code: Buffer, flags: string): Buffer {
  return madeIn((cwd) => {
    writeFileSync(join(cwd, 'code'), code);
    const address = PROGRAM_ADDRESS.toString(16);
    const common = `-A arm -a ${address} -e ${address} -n PASSED -d code`;
    execFileSync('mkimage', `${common} ${flags} out`.split(' '), { cwd });
  });
}

/**
 * Debian 13's, since Debian 12's hangs in QEMU when it starts a program. A machine's first call
 * takes minutes, so a test file makes one in `beforeAll`, with FIRST_BOOT_MS.
 */
export function ubootForPrograms() {
  const script = join(import.meta.dirname, 'container-root.sh');
  const root = execFileSync('sh', [script, 'trixie'], { encoding: 'utf8' }).trim();
  return join(root, 'usr/lib/u-boot/qemu_arm/u-boot.bin');
}
