// Running other programs, with errors that name the program and how it failed.
import type { Options as ExecaOptions } from 'execa';
import { describeExit } from '../../process/exit.ts';
import { findProgram } from '../../process/tool.ts';
import { debug } from '../../text/debug.ts';
import { causeOf, Failure } from '../../text/failure.ts';
import { ExitStatus } from './exit-status.ts';
import type { Scope } from './scope.ts';

/** The Debian package of each program that is not named after it. */
const DEBIAN_PACKAGES: Record<string, string> = {
  amtider: 'amtterm',
  depmod: 'kmod',
  dnsmasq: 'dnsmasq-base',
  'grub-mknetdir': 'grub-common',
  ip: 'iproute2',
  man: 'man-db',
  mke2fs: 'e2fsprogs',
  'qemu-img': 'qemu-utils',
  'qemu-system-aarch64': 'qemu-system-arm',
  'qemu-system-i386': 'qemu-system-x86',
  'qemu-system-riscv64': 'qemu-system-misc',
  'qemu-system-x86_64': 'qemu-system-x86',
  ssh: 'openssh-client',
  lzma: 'xz-utils',
  xz: 'xz-utils',
};

export function findTool(program: string): string | undefined {
  return findProgram(program, ['/usr/sbin', '/sbin']);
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

export interface ToolOptions {
  readonly cwd?: string;
  /** Default: the scope's environment. */
  readonly env?: NodeJS.ProcessEnv;
  /** Default: it reads nothing, and prints to our stderr. */
  readonly stdio?: readonly (number | 'ignore' | 'pipe')[];
  /** How errors name the command. Default: its program. */
  readonly label?: string;
  /** The exit status that its failure gives us. Default: a local fault. */
  readonly failureStatus?: number;
}

/** Runs a command to its end, and returns its stdout if that is a pipe. */
export async function runTool(
  scope: Scope,
  command: readonly string[],
  options: ToolOptions = {},
): Promise<Buffer> {
  const [program = '', ...args] = command;
  const [, , stderr] = scope.io.stdio;
  const { cwd, env = scope.env, stdio = ['ignore', stderr, stderr], label = program } = options;
  const path = requireTool(program);
  // execa takes 30 ms to load, which a run that needs no tool must not pay.
  const { execa } = await import('execa');
  debug(`run: ${[path, ...args].join(' ')}`);
  const { exitCode, signal, stdout, cause } = await execa(path, args, {
    ...{ cwd, env, extendEnv: false, stdio: stdio as ExecaOptions['stdio'] },
    ...{ encoding: 'buffer', stripFinalNewline: false, reject: false },
    ...{ cancelSignal: scope.signal, cleanup: false },
  } as const);
  if (exitCode === 0) return Buffer.from((stdout as Uint8Array | undefined) ?? []);
  const message =
    exitCode === undefined && !signal
      ? `cannot run ${label}: ${causeOf(cause)}`
      : `${label} ${describeExit({ status: exitCode ?? 0, signal })}`;
  throw new Failure(message, options.failureStatus ?? ExitStatus.localFault);
}

/** Like runTool, but the command's stdout is returned instead of shown. */
export function captureTool(
  scope: Scope,
  command: readonly string[],
  options: ToolOptions = {},
): Promise<Buffer> {
  return runTool(scope, command, { stdio: ['ignore', 'pipe', scope.io.stdio[2]], ...options });
}
