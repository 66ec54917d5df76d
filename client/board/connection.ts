// A Board's connection to one target: its console, its bootloader, and the way from a reset to a
// kernel that is starting. A Board that moves to another target gets a new one.
import { setTimeout as sleep } from 'node:timers/promises';
import { phase } from '../../text/debug.ts';
import { Failure } from '../../text/failure.ts';
import type { Bootloader } from '../bootloader/bootloader.ts';
import { bootloaderFor } from '../bootloader/table.ts';
import { BoardConsole } from '../console/console.ts';
import { ExitStatus, usageError } from '../ground/exit-status.ts';
import type { Scope } from '../ground/scope.ts';
import {
  type ExpectedKernel,
  type KnownSystem,
  readKnownSystem,
  writeKnownSystem,
} from '../hold/known-system.ts';
import { withServerOptions } from '../options/read-settings.ts';
import { labRequest } from '../options/requests/lab.ts';
import type { Settings } from '../options/settings.ts';
import { optionsWithRole } from '../options/table.ts';
import { NO_FILE } from '../script/files.ts';
import type { Target } from '../target/target.ts';
import { deploy } from './deploy.ts';
import { type TargetFiles, filesForTarget } from './files.ts';
import { awaitGreeting } from './greeting.ts';
import { expectedKernels, presentTime } from './identity.ts';
import type { BootJob } from './job.ts';
import { connectionFault } from './limits.ts';
import { type ResetMethod, chooseReset } from './reset.ts';
import { Watch } from './watch.ts';

/** A console that has just started may still be opening its port, or printing old output. */
const CONSOLE_SETTLE_MS = 100;

export class Connection {
  /** With the options that the target's server has added. */
  readonly settings: Settings;
  /** Undefined until it is opened, and for a target that has none. */
  console?: BoardConsole;
  bootloader?: Bootloader;
  /** Set from the moment that the kernel may have started. */
  watch?: Watch;
  resetBy?: ResetMethod['by'];
  /** We have started what is running, or is about to. */
  hasBooted = false;
  private readonly files: TargetFiles;
  /** The socket of the --hold around us. */
  private readonly hold?: string;

  constructor(
    readonly scope: Scope,
    readonly target: Target,
    private readonly job: BootJob,
  ) {
    const { server } = target;
    this.settings = server ? withServerOptions(job.settings, server.board) : job.settings;
    this.files = filesForTarget(scope.io, job.build, this.settings);
    this.hold = labRequest(job.settings)?.hold?.socket;
    scope.defer(() => this.endWatch());
  }

  /** Waits until the console is ours. `onConsole` gets it before its first byte. */
  async open(onConsole?: (console: BoardConsole) => void): Promise<void> {
    const { scope, target, files } = this;
    const { options } = this.settings;
    const { goals, isAlreadyUp } = this.job;
    if (!target.open) {
      if (!goals.optionNeedingConsole) return;
      const advice = 'add --ssh, --serial or --qemu';
      throw usageError(`--${goals.optionNeedingConsole} needs a console: ${advice}`);
    }
    if (options.copy === undefined) target.server?.uploadEarly?.(files.sets);
    const setup = await bootloaderFor(options);
    const makeBootloader = setup?.prepare(scope.io, files.plans);
    // QEMU starts booting as it opens, so its files must be in place by then.
    if (target.bootsWhenOpened && !isAlreadyUp) await this.deploy();
    const stream = await phase('open console', target.open);
    const endsWithNewline = options['final-eol'] ?? true;
    const console = new BoardConsole(scope, stream, {
      ...goals,
      endsWithNewline,
      wording: setup?.wording,
    });
    [this.console, this.bootloader] = [console, makeBootloader?.(console)];
    onConsole?.(console);
    await awaitGreeting(console, options);
  }

  /** Deploys, resets, and has the bootloader start the script's kernel. */
  async boot(): Promise<void> {
    const { target, console, bootloader } = this;
    const method = this.settings.options.reset === false ? undefined : this.resetMethod();
    this.endWatch();
    if (!console) {
      await this.deploy();
    } else if (!target.bootsWhenOpened) {
      if (!bootloader) this.refuseOldSystem(method !== undefined);
      const settled = method && !console.stream.isSettled && sleep(CONSOLE_SETTLE_MS);
      await Promise.all([console.unlessBroken(this.deploy()), settled]);
      if (method) console.forget();
    }
    const resetAt = method && presentTime();
    // Whatever the last run knew is void, even if this one is killed.
    if (this.hold && (method ?? bootloader)) writeKnownSystem(this.hold, { kernels: [] });
    if (!bootloader) console?.reader.enter('firmware', 'booting');
    const reset = method && { done: this.reset(method), isTyped: method.by === 'typing' };
    const throughBootloader = async (): Promise<void> => {
      await bootloader?.reachPrompt(reset);
      await bootloader?.boot({
        needsKernel: this.job.goals.needsKernel,
        onStart: () => this.startWatch({ kernels: this.kernels(false), isProven: true }),
        onReturn: (failure) => this.watch?.noteKernelGone(failure),
      });
    };
    // A countdown does not wait for the reset command to return.
    await Promise.all([reset?.done, throughBootloader()]).catch(async (error: unknown) => {
      const isLate = error instanceof Failure && error.status === ExitStatus.timeout;
      throw (isLate && console && (await connectionFault(console))) || error;
    });
    this.hasBooted = Boolean(method ?? this.watch ?? target.bootsWhenOpened);
    // Without a boot command of ours, whatever the board does next is the user's affair.
    if (!this.watch && bootloader) console?.reader.enter(console.reader.state, 'starting');
    (this.watch ?? this.startWatch(this.systemWithoutBootCommand(resetAt)))?.startClock();
  }

  /** Takes the system that is running as it is. */
  async join(): Promise<void> {
    this.console?.reader.enter('kernel', 'system');
    // The server answers this only once the board is on, and its console is running.
    if (!this.job.goals.usesSystem) await this.target.server?.install?.();
    this.startWatch(this.hold ? readKnownSystem(this.hold) : { kernels: [] })?.startClock();
  }

  /** Resets the board, and takes whatever system it starts by itself. */
  async bootInstalled(): Promise<void> {
    this.endWatch();
    this.console?.forget();
    this.console?.reader.enter('firmware', 'booting');
    await this.reset();
    this.hasBooted = true;
    this.startWatch({ kernels: [] })?.startClock();
  }

  private async reset(method: ResetMethod | undefined = this.resetMethod()): Promise<void> {
    if (!method) throw usageError(`nothing can reset ${this.target.name}; add --reset-cmd`);
    const { console } = this;
    this.resetBy = method.by;
    console?.reader.noteReset();
    const resetting = phase('reset', method.start);
    await (console?.unlessBroken(resetting) ?? resetting);
  }

  private resetMethod(): ResetMethod | undefined {
    const { scope, settings, target, console } = this;
    return chooseReset(scope, settings.options, { target, console, screen: this.job.goals.screen });
  }

  private deploy(): Promise<void> {
    return phase('deploy', () => deploy(this.scope, this.files, this.target, this.settings));
  }

  /** Reading a kernel's version takes time, which a run without a verdict need not spend. */
  private kernels(passesArgs: boolean): ExpectedKernel[] {
    const isNeeded = this.job.goals.needsKernel || this.hold !== undefined;
    return isNeeded ? expectedKernels(this.files.plans, passesArgs) : [];
  }

  private systemWithoutBootCommand(resetAt: KnownSystem['resetAt']): KnownSystem {
    // QEMU gets our files, and with NO_BOOT the user chooses what starts.
    if (this.target.bootsWhenOpened || this.bootloader) return { kernels: [] };
    const kernels = this.kernels(this.files.bootloaderFiles.length > 0);
    if (this.hold && !resetAt && kernels.length === 0) return readKnownSystem(this.hold);
    return { kernels, resetAt };
  }

  private startWatch(system: KnownSystem): Watch | undefined {
    return (this.watch = this.console && new Watch(this.console, this.job.goals, system));
  }

  private endWatch(): void {
    const { watch, hold } = this;
    watch?.stop();
    this.console?.resume();
    if (watch && hold) writeKnownSystem(hold, watch.identity.system);
    if (!this.scope.signal.aborted) this.watch = undefined;
  }

  /** Where nothing starts the script's kernel, commands would pass or fail on another one. */
  private refuseOldSystem(resets: boolean): void {
    const { usesSystem, exitOn } = this.job.goals;
    const { options } = this.settings;
    const modules = this.files.plans.flatMap((plan) => plan.modules);
    if (!usesSystem) return;
    const writesMenu = optionsWithRole('bootloader').some((name) => options[name] !== undefined);
    if (resets && writesMenu && modules.length === 0 && !this.hold) {
      throw usageError(
        "the script loads nothing, so the board would boot its last user's kernel; name a script, or add --no-reset",
      );
    }
    const isBlind = !resets && exitOn.length === 0 && options.reset !== false;
    if (!isBlind || modules.every(({ file }) => file === NO_FILE)) return;
    throw usageError(
      'nothing resets the board, so the commands would run on its old system; add --reset-cmd, or --exiton and reset it by hand, or --no-reset',
    );
  }
}
