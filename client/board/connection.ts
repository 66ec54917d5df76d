// A Board's connection to one target: its console, its bootloader, and the way from a reset to a
// kernel that is starting. A Board that moves to another target gets a new one.
import { setTimeout as sleep } from 'node:timers/promises';
import { phase } from '../../text/debug.ts';
import type { Bootloader } from '../bootloader/bootloader.ts';
import { bootloaderFor } from '../bootloader/table.ts';
import { BoardConsole } from '../console/console.ts';
import { usageError } from '../ground/exit-status.ts';
import type { Scope } from '../ground/scope.ts';
import { withServerOptions } from '../options/read-settings.ts';
import type { Settings } from '../options/settings.ts';
import { NO_FILE } from '../script/files.ts';
import type { Target } from '../target/target.ts';
import { deploy } from './deploy.ts';
import { type TargetFiles, filesForTarget } from './files.ts';
import { awaitGreeting } from './greeting.ts';
import type { BootJob } from './job.ts';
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

  constructor(
    readonly scope: Scope,
    readonly target: Target,
    private readonly job: BootJob,
  ) {
    const { server } = target;
    this.settings = server ? withServerOptions(job.settings, server.board) : job.settings;
    this.files = filesForTarget(scope.io, job.build, this.settings);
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
    if (!console) {
      await this.deploy();
    } else if (!target.bootsWhenOpened) {
      if (!method && !bootloader) this.refuseOldSystem();
      const settled = method && !console.stream.isSettled && sleep(CONSOLE_SETTLE_MS);
      await Promise.all([console.unlessBroken(this.deploy()), settled]);
      if (method) console.forget();
    }
    const reset = method && { done: this.reset(method), isTyped: method.by === 'typing' };
    const throughBootloader = async (): Promise<void> => {
      await bootloader?.reachPrompt(reset);
      await bootloader?.boot({
        needsKernel: this.job.goals.needsKernel,
        onStart: () => this.startWatch(),
        onReturn: (failure) => this.watch?.noteKernelGone(failure),
      });
    };
    // A countdown does not wait for the reset command to return.
    await Promise.all([reset?.done, throughBootloader()]);
    this.hasBooted = Boolean(method ?? this.watch ?? target.bootsWhenOpened);
    // Without a boot command of ours, whatever the board does next is the user's affair.
    if (!this.watch) console?.reader.enter(console.reader.state, 'starting');
    (this.watch ?? this.startWatch())?.startClock();
  }

  /** Takes the system that is running as it is. */
  async join(): Promise<void> {
    if (this.bootloader) this.console?.reader.enter('kernel', 'system');
    // The server answers this only once the board is on, and its console is running.
    if (!this.job.goals.usesSystem) await this.target.server?.install?.();
    this.startWatch()?.startClock();
  }

  async reset(method: ResetMethod | undefined = this.resetMethod()): Promise<void> {
    if (!method) throw usageError(`nothing can reset ${this.target.name}; add --reset-cmd`);
    const { console } = this;
    this.resetBy = method.by;
    if (console) console.reader.wasReset = true;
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

  private startWatch(): Watch | undefined {
    const watch = (this.watch = this.console && new Watch(this.console, this.job.goals));
    this.scope.defer(() => watch?.stop());
    return watch;
  }

  /** Where nothing starts the script's kernel, commands would pass or fail on another one. */
  private refuseOldSystem(): void {
    const { usesSystem, exitOn } = this.job.goals;
    const modules = this.files.plans.flatMap((plan) => plan.modules);
    const isBlind = usesSystem && exitOn.length === 0 && this.settings.options.reset !== false;
    if (!isBlind || modules.every(({ file }) => file === NO_FILE)) return;
    throw usageError(
      'nothing resets the board, so the commands would run on its old system; add --reset-cmd, or --exiton and reset it by hand, or --no-reset',
    );
  }
}
