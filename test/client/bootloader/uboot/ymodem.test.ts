// YMODEM to real U-Boot, over lines that are not clean.
import { beforeAll, expect, test } from 'vitest';
import { buildProgram, ubootForPrograms } from '../../../lab/bare-program.ts';
import { FIRST_BOOT_MS } from '../../../lab/container.ts';
import { project } from '../../../lab/project.ts';
import type { Line } from '../../../lab/serial-board.ts';
import { ubootOnLine } from '../../../lab/uboot-line.ts';

beforeAll(() => void ubootForPrograms(), FIRST_BOOT_MS);

const SLOW = 300_000;
const YMODEM = ['app.elf', '--uboot', '--loader=ymodem', '--exiton=PASSED'];

/** Replaces some of the bytes that match, by their count. */
function spoiling(pattern: RegExp, replacements: Record<number, string>) {
  let count = 0;
  return (bytes: string) => bytes.replace(pattern, (byte) => replacements[++count] ?? byte);
}

async function boot(line: Line, ...args: string[]) {
  const build = project({ 'app.elf': buildProgram({ padding: 30_000 }) });
  await ubootOnLine(build.path('tty'), line);
  return build.novaboot([...YMODEM, ...args]);
}

test.each<[string, Line]>([
  [
    'changed, lost and added bytes',
    { toBoard: spoiling(/\0/g, { 1500: 'x', 5000: '', 9000: '\0\0', 9900: 'x' }) },
  ],
  [
    'lost and forged answers',
    { fromBoard: spoiling(/\x06/g, { 3: '', 4: '', 9: 'C', 20: '\x06\x06' }) },
  ],
  [
    'a transfer that noise has cancelled',
    { toBoard: spoiling(/\x02(?=\x09\xf6)/g, { 1: '\x18\x18\x18' }) },
  ],
])(
  'survives %s',
  async (_, line) => {
    const { status, stdout, stderr } = await boot(line, '--serial=tty');
    expect(status, stderr).toBe(0);
    expect(stdout).not.toMatch(/[^ -~\r\n\t]/);
  },
  SLOW,
);

test(
  'works through a command that leaves its terminal as it is',
  async () => {
    const { status, stderr } = await boot({}, '--remote-cmd=socat - ./tty,rawer');
    expect(status, stderr).toBe(0);
  },
  SLOW,
);

test(
  'names a console that eats a byte',
  async () => {
    const toBoard = (bytes: string) => bytes.replaceAll('\x1d', '');
    const { status, stderr } = await boot({ toBoard }, '--serial=tty');
    expect(stderr).toMatch(/cannot load app.elf by YMODEM: .* must pass every byte/);
    expect(status).toBe(4);
  },
  SLOW,
);
