// Gathers what can show whose system answers. verdict/identity.ts weighs it.
import { toBytes } from '../../text/bytes.ts';
import { Failure } from '../../text/failure.ts';
import { inspectImage, isLinuxImage } from '../build/kernel/image.ts';
import { versionIn, versionsOfImage } from '../build/kernel/version.ts';
import type { BoardConsole } from '../console/console.ts';
import { quotable, withoutEscapes } from '../console/escapes.ts';
import { findMatch, type Match, type Pattern } from '../console/pattern.ts';
import { ExitStatus } from '../runtime/exit-status.ts';
import { localPath, NO_FILE } from '../script/files.ts';
import type { BootPlan } from '../script/plan.ts';
import {
  type ExpectedKernel,
  hasStarted,
  type KnownSystem,
  type ShellTestimony,
} from '../verdict/identity.ts';
import type { Goals } from '../task/goals.ts';
import { type Ask, TAINT_CODE, taintIn } from './kernel-reports.ts';

/** printk cuts a longer line. */
const CONSOLE_COMMAND_LINE = /(?:^|\] )Kernel command line: (.{0,900})$/;
const BANNER = /(^|\] )Linux version /;
const DISTRIBUTION = /GNU\/Linux|^Ubuntu \d|Welcome to (Buildroot|Alpine)/;
/** For a system that has not mounted /proc. It is left as it was. */
const WITH_PROC = "t mkdir -p /proc;t mount -t proc p /proc&&trap 'cd /;t umount /proc' 0;";
/** Text that the last system prints over and over comes at least this often, as a rule. */
const REPEAT_MS = 2000;

export function presentTime(): NonNullable<KnownSystem['resetAt']> {
  return { wall: Date.now(), monotonic: Number(process.hrtime.bigint() / 1_000_000n) };
}

export function newSystemId(): string {
  return `${process.pid} ${process.hrtime.bigint()}`;
}

export function expectedKernels(plans: readonly BootPlan[], passesArgs: boolean): ExpectedKernel[] {
  return plans.flatMap((plan) => {
    const [kernel, ...others] = plan.modules;
    if (!kernel || kernel.file === NO_FILE) return [];
    const path = localPath(plan, kernel.file);
    const image = inspectImage(path);
    const versions = image ? versionsOfImage(path, image.size) : [];
    const isLinux = isLinuxImage(image) || versions.length > 0;
    const hostsLinux =
      !isLinux && others.some(({ file }) => isLinuxImage(inspectImage(localPath(plan, file))));
    const args = passesArgs ? toBytes(kernel.args) : undefined;
    return [{ file: kernel.file, isLinux, hostsLinux, versions, args }];
  });
}

/** Takes a console line. The first kernel may be the firmware's, and go on to start ours. */
export function noteBootLine(system: KnownSystem, line: string): void {
  if (BANNER.test(line) && !hasStarted(system)) system.banner = { version: versionIn(line) };
  const { banner } = system;
  const [, commandLine] = (banner && !banner.commandLine && CONSOLE_COMMAND_LINE.exec(line)) || [];
  if (commandLine !== undefined) system.banner = { ...banner, commandLine };
  system.showsLinux ||= DISTRIBUTION.test(line);
}

/** Linux has announced a restart. The same kernel may come back, but it must show that anew. */
export function doubtAgain(system: KnownSystem): void {
  system.hasRebooted = system.isBooted = true;
  system.isLaunched = system.resetAt = system.wasFetched = undefined;
  system.banner = system.shell = system.restart = system.panic = undefined;
  system.taint = system.logStart = system.reports = undefined;
}

/** The user has allowed a restart, and so takes whatever system comes of it. */
export function acceptAnySystem(system: KnownSystem): void {
  doubtAgain(system);
  system.kernels = [];
}

/** The facts are read by sh itself, since each program costs a slow board 40 ms. */
function factsCode({ kernels, unwanted, isLaunched, isBooted, taint }: KnownSystem): string {
  const isDoubted = (kernels.length > 0 && !isLaunched) || unwanted;
  const files = `version ${isDoubted ? 'cmdline uptime ' : ''}sys/kernel/random/boot_id`;
  // What a running system had been through before we came is not this run's doing.
  const before = isBooted || taint ? '' : `${TAINT_CODE};`;
  return `${before}cd /proc&&for f in ${files};do read -r l<$f&&echo "\${f##*/}=$l";done`;
}

function testimonyIn(answer: string, { resetAt }: KnownSystem): ShellTestimony {
  const fact = (name: string): string | undefined =>
    new RegExp(`^${name}=(.*)`, 'm').exec(answer)?.[1];
  const uptime = parseFloat(fact('uptime') ?? '');
  const { wall, monotonic } = presentTime();
  return {
    version: versionIn(fact('version') ?? ''),
    commandLine: fact('cmdline'),
    bootId: /^[\da-f-]{36}$/.exec(fact('boot_id') ?? '')?.[0],
    uptime: Number.isNaN(uptime) ? undefined : uptime,
    sinceReset: resetAt && Math.max(wall - resetAt.wall, monotonic - resetAt.monotonic) / 1000,
  };
}

/** Asks the system itself, through its shell. Fails if it has restarted since it was last asked. */
export async function askShell(system: KnownSystem, ask: Ask, goals: Goals): Promise<void> {
  const code = factsCode(system);
  let answer = await ask(code);
  if (system.kernels.length > 0 && !system.isLaunched && !answer.includes('version='))
    answer = await ask(WITH_PROC + code);
  const testimony = testimonyIn(answer, system);
  const known = system.shell?.bootId;
  const hasRestarted = testimony.bootId && known ? testimony.bootId !== known : system.restart;
  if (hasRestarted) {
    const isAwaited = system.restart?.sign === 'reboot' && goals.exitOn.length > 0;
    const sign = system.restart ? quotable(system.restart.line) : 'its boot ID has changed';
    if (!isAwaited && !goals.allowsReboot) {
      const message = `the board has restarted: ${sign}; boot it again, or add --allow-reboot`;
      throw new Failure(message, ExitStatus.bootFailed);
    }
    (goals.allowsReboot ? acceptAnySystem : doubtAgain)(system);
  }
  system.restart = undefined;
  if (!system.isBooted) system.taint ??= taintIn(answer);
  if (!system.shell?.bootId) system.shell = testimony;
}

function shapeOf(text: string): string {
  return withoutEscapes(text).replace(/[\d\s]+/g, '');
}

/**
 * Where the firmware is silent, only the awaited text can show that a reset took effect. It does,
 * unless the board simply prints it over and over. `absentMs` is how long we had watched without it.
 */
export async function isNewText(
  console: BoardConsole,
  patterns: readonly Pattern[],
  { before, text, after }: Match,
  absentMs: number,
): Promise<boolean> {
  if (absentMs >= REPEAT_MS) return true;
  const began = performance.now();
  console.unread = after;
  const findAgain = (): Match | undefined =>
    patterns.map((pattern) => findMatch(pattern, console.unread)).find(Boolean);
  const again = await console.until(findAgain, REPEAT_MS);
  if (!again || absentMs > 2 * (performance.now() - began)) return true;
  const [opening = ''] = before.split('\n').map(shapeOf).filter(Boolean);
  return !shapeOf(text + again.before + again.text).includes(opening);
}
