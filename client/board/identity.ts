// Which system answers: proven to be this run's, proven not to be, or unknown.
import { basename } from 'node:path';
import { toBytes } from '../../text/bytes.ts';
import { Failure } from '../../text/failure.ts';
import { quotable } from '../console/escapes.ts';
import { inspectImage, isLinuxImage } from '../build/kernel/image.ts';
import { isSameVersion, versionIn, versionsOfImage } from '../build/kernel/version.ts';
import { ExitStatus, labFault } from '../runtime/exit-status.ts';
import type { Io } from '../runtime/io.ts';
import type { ExpectedKernel, KnownSystem } from '../hold/known-system.ts';
import { localPath, NO_FILE } from '../script/files.ts';
import type { BootPlan } from '../script/plan.ts';
import type { Goals } from './goals.ts';

/** printk cuts a longer line. */
const CONSOLE_COMMAND_LINE = /(?:^|\] )Kernel command line: (.{0,900})$/;
/** What bootloaders add to the script's arguments. */
const ADDED_WORD = /^(BOOT_IMAGE|initrd|BOOTIF|ip)=/;
/** A bootloader expands or moves these. */
const SPECIAL = /[$"'\\]/;
/** A board's clock may run fast, or start before its kernel does. */
const UPTIME_SLACK = { factor: 1.1, seconds: 2 };

/** It starts no program, since each costs a slow board 40 ms. */
function factsCode({ kernels, isProven }: KnownSystem): string {
  const files = kernels.length === 0 ? '' : isProven ? 'version ' : 'version cmdline uptime ';
  return `cd /proc&&for f in ${files}sys/kernel/random/boot_id;do read -r l<$f&&echo "\${f##*/}=$l";done`;
}

export function presentTime(): NonNullable<KnownSystem['resetAt']> {
  return { wall: Date.now(), monotonic: Number(process.hrtime.bigint() / 1_000_000n) };
}

export function expectedKernels(plans: readonly BootPlan[], passesArgs: boolean): ExpectedKernel[] {
  return plans.flatMap((plan) => {
    const [kernel] = plan.modules;
    if (!kernel || kernel.file === NO_FILE) return [];
    const path = localPath(plan, kernel.file);
    const image = inspectImage(path);
    const versions = image ? versionsOfImage(path, image.size) : [];
    const isLinux = isLinuxImage(image) || versions.length > 0;
    const args = isLinux && passesArgs ? toBytes(kernel.args) : undefined;
    return [{ file: kernel.file, isLinux, versions, args }];
  });
}

/** `wider` has more than the script's words, which a kernel's built-in arguments can explain. */
function fitOf(
  { args, file }: ExpectedKernel,
  line: string,
): 'same' | 'wider' | 'other' | undefined {
  if (args === undefined) return undefined;
  const wordsOf = (text: string): string[] => text.split(/\s+/).filter(Boolean);
  const [wanted, found] = [wordsOf(args), wordsOf(line)];
  const plain = wordsOf(args.replace(/\S*("[^"]*"|'[^']*'|\\.)\S*/g, ''));
  if (plain.some((word) => !SPECIAL.test(word) && !line.includes(word))) return 'other';
  const extra = found.filter((word) => !wanted.includes(word) && !ADDED_WORD.test(word));
  if (extra.length === 0) return wanted.length > 0 ? 'same' : undefined;
  if (SPECIAL.test(args) || !extra.some((word) => word.startsWith('root='))) return undefined;
  const image = /\bBOOT_IMAGE=(\S+)/.exec(line)?.[1];
  return image && !image.endsWith(toBytes(basename(file))) ? 'other' : 'wider';
}

export class Identity {
  /** The last that a shell has shown, whether or not it was the right one. */
  lastBootId?: string;
  /** Set while the system is proven to be another one. It says what shows that. */
  private objection?: string;
  private hasVersion = false;
  private hasArgs = false;
  private hasOtherRoot = false;
  private awaitsCommandLine = false;
  private hasWarned = false;

  constructor(
    private readonly io: Io,
    private readonly goals: Goals,
    readonly system: KnownSystem,
  ) {}

  get finding(): 'ours' | 'other' | 'unknown' {
    const { kernels, isProven } = this.system;
    if (this.objection) return 'other';
    const isShown = this.hasArgs || (this.hasVersion && !this.hasOtherRoot);
    return kernels.length === 0 || isProven || isShown ? 'ours' : 'unknown';
  }

  /** Undefined unless the system is proven to be another one. */
  get failure(): Failure | undefined {
    if (!this.objection) return undefined;
    if (!this.system.hasStarted) return labFault(`your kernel did not start: ${this.objection}`);
    const message = `another system took over from your kernel: ${this.objection}`;
    return new Failure(message, ExitStatus.bootFailed);
  }

  /** Takes a console line. The first kernel may be the firmware's, and go on to start ours. */
  noteLine(line: string): void {
    const isBanner = !this.system.hasStarted && /(^|\] )Linux version /.test(line);
    const [, commandLine] = (this.awaitsCommandLine && CONSOLE_COMMAND_LINE.exec(line)) || [];
    if (isBanner) this.compareVersion(line);
    else if (commandLine !== undefined) this.compareCommandLine(commandLine);
    else return;
    this.awaitsCommandLine = isBanner;
    this.system.hasStarted = this.hasVersion && !this.objection;
  }

  /** The user has allowed a restart, and so takes whatever system comes of it. */
  acceptAnySystem(): void {
    this.objection = undefined;
    Object.assign(this.system, { kernels: [], bootId: undefined, restart: undefined });
  }

  /** Asks the system itself, through its shell. Fails if it is not the one to run steps on. */
  async examine(ask: (code: string) => Promise<string>): Promise<void> {
    const code = factsCode(this.system);
    // The line may have damaged the answer, so only the second one can condemn a system.
    const failure = this.judge(await ask(code), false) && this.judge(await ask(code), true);
    if (failure) throw failure;
    this.require();
  }

  /** Call it before anything counts as a success. */
  require(): void {
    const { failure, finding, system, goals } = this;
    if (failure) throw failure;
    system.isUp = true;
    system.isProven = finding === 'ours';
    if (system.isProven) return;
    const doubt = `nothing proves that the board runs your ${system.kernels[0]?.file}`;
    if (goals.isStrict) throw labFault(`${doubt}, which --strict requires`);
    if (this.hasWarned) return;
    this.hasWarned = true;
    const couldProve = !goals.usesSystem && system.kernels.some((kernel) => kernel.isLinux);
    this.io.warn(couldProve ? `${doubt}; boot without "quiet", or add --run=true` : doubt);
  }

  private judge(answer: string, isFinal: boolean): Failure | undefined {
    const { system } = this;
    const fact = (name: string): string | undefined =>
      new RegExp(`^${name}=(.*)`, 'm').exec(answer)?.[1];
    const [version, commandLine] = [fact('version'), fact('cmdline')];
    const bootId = /^[\da-f-]{36}$/.exec(fact('boot_id') ?? '')?.[0];
    this.lastBootId = bootId ?? this.lastBootId;
    const hasRestarted = bootId && system.bootId ? bootId !== system.bootId : system.restart;
    if (hasRestarted) {
      const isAwaited = system.restart?.sign === 'reboot' && this.goals.exitOn.length > 0;
      if (!isAwaited && !this.goals.allowsReboot) {
        const sign = system.restart ? quotable(system.restart.line) : 'its boot ID has changed';
        const advice = 'boot it again, or add --allow-reboot';
        return new Failure(`the board has restarted: ${sign}; ${advice}`, ExitStatus.bootFailed);
      }
      if (!isFinal) return new Failure('the board may have restarted');
      this.acceptAnySystem();
    }
    if (version) this.compareVersion(version);
    else if (isFinal && commandLine !== undefined) this.objection = undefined;
    if (commandLine !== undefined) this.compareCommandLine(commandLine);
    this.compareUptime(parseFloat(fact('uptime') ?? ''));
    if (bootId && bootId === system.formerBootId)
      this.objection = 'the reset did nothing, for the boot ID is the same as before';
    if (this.failure) return this.failure;
    [system.bootId, system.restart] = [bootId, undefined];
    return undefined;
  }

  private compareVersion(line: string): void {
    const [found, { kernels }] = [versionIn(line), this.system];
    if (!found) return;
    this.hasVersion = kernels.some(({ versions }) =>
      versions.some((version) => isSameVersion(version, found)),
    );
    const isComparable = kernels.length > 0 && kernels.every(({ versions }) => versions.length > 0);
    const name = quotable(`${found.release} ${found.build ?? ''}`);
    this.objection = isComparable && !this.hasVersion ? `the board runs Linux ${name}` : undefined;
  }

  private compareCommandLine(line: string): void {
    const fits = this.system.kernels.map((kernel) => fitOf(kernel, line));
    [this.hasArgs, this.hasOtherRoot] = [fits.includes('same'), fits.includes('wider')];
    if (fits.length > 0 && fits.every((fit) => fit === 'other'))
      this.objection ??= `the board runs a kernel with other arguments: ${quotable(line)}`;
  }

  private compareUptime(seconds: number): void {
    const { resetAt, kernels, isProven } = this.system;
    if (!resetAt || isProven || !kernels.some(({ isLinux }) => isLinux)) return;
    const { wall, monotonic } = presentTime();
    const sinceReset = Math.max(wall - resetAt.wall, monotonic - resetAt.monotonic) / 1000;
    if (seconds > sinceReset * UPTIME_SLACK.factor + UPTIME_SLACK.seconds)
      this.objection = `the reset did nothing, for the system has been up for ${Math.round(seconds)} s`;
  }
}
