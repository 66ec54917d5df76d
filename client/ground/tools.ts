// Running other programs, with errors that name the program and how it failed.
import type { SpawnOptions } from 'node:child_process';
import { spawn } from '../../process/spawn.ts';
import { accessSync, constants } from 'node:fs';
import { delimiter, join } from 'node:path';
import { describeExit, exitOf } from '../../process/exit.ts';
import { causeOf, Failure } from '../../text/failure.ts';
import { onCleanup } from './cleanup.ts';
import { ExitStatus } from './exit-status.ts';

/** The Debian package of each program that is not named after it. */
const DEBIAN_PACKAGES: Record<string, string> = {
  amtider: 'amtterm',
  dnsmasq: 'dnsmasq-base',
  'grub-mknetdir': 'grub-common',
  ip: 'iproute2',
  man: 'man-db',
  'qemu-system-aarch64': 'qemu-system-arm',
  'qemu-system-i386': 'qemu-system-x86',
  'qemu-system-riscv64': 'qemu-system-misc',
  'qemu-system-x86_64': 'qemu-system-x86',
  ssh: 'openssh-client',
};

function isExecutable(path: string): boolean {
  try {
    accessSync(path, constants.X_OK);
    return true;
  } catch {
    return false;
  }
}

export function findTool(program: string): string | undefined {
  if (program.includes('/')) return isExecutable(program) ? program : undefined;
  const folders = [...(process.env.PATH ?? '').split(delimiter), '/usr/sbin', '/sbin'];
  return folders.map((folder) => join(folder, program)).find(isExecutable);
}

/** Returns the program's path. */
export function requireTool(program: string): string {
  const path = findTool(program);
  if (path) return path;
  const advice = program.includes('/')
    ? 'check the path'
    : `install it (Debian package ${DEBIAN_PACKAGES[program] ?? program})`;
  throw new Failure(`cannot find the program ${program}; ${advice}`, ExitStatus.localFault);
}

export interface ToolOptions extends SpawnOptions {
  /** How errors name the command. Default: its program. */
  readonly label?: string;
  /** The exit status that its failure gives us. Default: a local fault. */
  readonly failureStatus?: number;
}

/** Runs a command to its end. By default it reads nothing and prints to our stderr. */
export async function runTool(
  command: readonly string[],
  options: ToolOptions = {},
): Promise<Buffer> {
  const [program = '', ...args] = command;
  const { label = program, failureStatus = ExitStatus.localFault } = options;
  const child = spawn(requireTool(program), args, { stdio: ['ignore', 2, 2], ...options });
  onCleanup(() => child.kill());
  const output: Buffer[] = [];
  child.stdout?.on('data', (chunk: Buffer) => output.push(chunk));
  const exit = await exitOf(child, 'close').catch((error: unknown) => {
    throw new Failure(`cannot run ${label}: ${causeOf(error)}`, failureStatus);
  });
  if (exit.status !== 0) throw new Failure(`${label} ${describeExit(exit)}`, failureStatus);
  return Buffer.concat(output);
}

/** Like runTool, but returns what the command printed on stdout. */
export function captureTool(
  command: readonly string[],
  options: ToolOptions = {},
): Promise<Buffer> {
  return runTool(command, { stdio: ['ignore', 'pipe', 2], ...options });
}
