// A Board's connection to one target: its console, its bootloader, and the way from a reset to a
// kernel that is starting. A Board that moves to another target gets a new one.
import { setTimeout as sleep } from 'node:timers/promises';
import { phase } from '../../text/debug.ts';
import type {
  Bootloader,
  BootloaderCommand,
  BootloaderSetup,
  CommandTerms,
  ProgramOutput,
} from '../bootloader/bootloader.ts';
import { bootloaderFor } from '../bootloader/table.ts';
import { BoardConsole } from '../console/console.ts';
import { type Line, LineCutter } from '../console/lines.ts';
import { usageError } from '../runtime/exit-status.ts';
import type { Scope } from '../runtime/scope.ts';
import { readKnownSystem, writeKnownSystem } from '../hold/known-system.ts';
import { withServerOptions } from '../options/read-settings.ts';
import { type Requests, requestsOf } from '../options/requests/all.ts';
import { onlyFlashes } from '../script/files.ts';
import type { BootPlan } from '../script/plan.ts';
import type { Target } from '../targets/target.ts';
import type { ExpectedKernel, KnownSystem } from '../verdict/identity.ts';
import { deploy, flash, needsNoUpload, withoutLoads } from './deploy.ts';
import { type TargetFiles, filesForTarget, type Build, serveRoot } from '../task/files.ts';
import type { Goals } from '../task/goals.ts';
import { awaitGreeting } from './greeting.ts';
import { expectedKernels, newSystemId, presentTime } from './evidence.ts';
import type { Task } from '../task/task.ts';
import { unlessStalled } from './waits.ts';
import { refuseOldSystem } from './refusals.ts';
import { type ResetMethod, chooseReset, beginReset } from './reset.ts';
import { Watch } from './watch.ts';

/** A console that has just started may still be opening its port, or printing old output. */
const CONSOLE_SETTLE_MS = 100;
/** A board that shows nothing for this long after a reset is not waited for. */
const START_SHOWS_MS = 6000;

interface Reboot {
  readonly restart?: ResetMethod;
  readonly isInstalled?: boolean;
}

export class Connection {
  /** With the options that the target's server has added. */
  readonly requests: Requests;
  /** Undefined until it is opened, and for a target that has none. */
  console?: BoardConsole;
  bootloader?: Bootloader;
  /** Set from the moment that the kernel may have started. */
  watch?: Watch;
  resetBy?: ResetMethod['by'];
  /** We have started what is running, or is about to. */
  hasBooted = false;
  /** Since when the console has been silent, if it was so before the last reset. */
  quietSince?: number;
  /** A kernel has run here, so another board cannot take this one's place. */
  hasStartedKernel = false;
  /** What is deployed. `open` sets it. */
  private prepared: TargetFiles = { plans: [], sets: [], bootloaderFiles: [] };
  /** What boots: the same, with the kernel arguments for a root that the server serves. */
  files = this.prepared;
  /** What serves those files, once they are deployed. */
  private deployment?: Scope;
  private setup?: BootloaderSetup;
  /** We have brought the board to the bootloader's prompt, and nobody has typed since. */
  private isAtPrompt = false;
  private isGreeted = false;
  /** When we last left the board to itself, after a reset, or a command that may have caused one. */
  private letGoAt = -Infinity;
  private lastBootId?: string;
  /** The socket of the --hold around us. */
  readonly hold?: string;

  constructor(
    readonly scope: Scope,
    readonly target: Target,
    private readonly task: Task,
  ) {
    const { server } = target;
    this.requests = server
      ? requestsOf(withServerOptions(task.requests, server.board))
      : task.requests;
    this.hold = task.requests.holdAround?.socket;
    scope.defer(() => this.endWatch());
  }

  /** A QEMU of our own has no running system. */
  get usesRunningSystem(): boolean {
    return this.task.isAlreadyUp && (!this.target.start || this.hold !== undefined);
  }

  private get willFlash(): boolean {
    return !this.deployment && this.files.plans.some(({ flashes }) => flashes.length > 0);
  }

  /** Waits until the console is ours. `onConsole` gets it before its first byte. */
  async open(onConsole?: (console: BoardConsole) => void): Promise<void> {
    const { scope, target } = this;
    const { options } = this.requests;
    const { goals, build } = this.task;
    const files = (this.files = await this.prepare(build));
    if (!target.open) {
      if (!goals.optionNeedingConsole) return;
      const advice = 'add --ssh, --serial or --qemu';
      throw usageError(`--${goals.optionNeedingConsole} needs a console: ${advice}`);
    }
    if (options.copy === undefined) target.server?.uploadEarly?.(files.sets);
    const setup = (this.setup = await bootloaderFor(options));
    const makeBootloader = setup?.prepare(files.plans);
    const stream = await phase('open console', target.open);
    const endsWithNewline = options['final-eol'] ?? true;
    const console = new BoardConsole(scope, stream, {
      ...goals,
      endsWithNewline,
      wording: setup?.wording,
    });
    this.console = console;
    this.bootloader = makeBootloader?.(console);
    this.quietSince = performance.now();
    onConsole?.(console);
    if (!target.start) await this.greet();
  }

  /** The next boot deploys these files. */
  async useBuild(build: Build): Promise<void> {
    this.useFiles(await this.prepare(build));
    void this.deployment?.close();
    this.deployment = undefined;
  }

  /** Deploys unless that is done, resets, and has the bootloader start the script's kernel. */
  async boot({ restart, isInstalled = false }: Reboot = {}): Promise<void> {
    const { target, console } = this;
    const formerBootloader = this.bootloader;
    // What the user has set at the prompt is meant for this boot.
    const isAtPrompt = this.isAtPrompt && !restart && !this.willFlash;
    const starts = target.start !== undefined && !isAtPrompt && !(restart && this.hasBooted);
    const method = isAtPrompt ? undefined : this.resetFor(starts, restart);
    this.resetBy = method?.by;
    this.endWatch();
    if (method) await this.awaitEarlierStart();
    if (!formerBootloader && console && !starts && !restart)
      refuseOldSystem(this, this.task.goals, method !== undefined);
    // A session answers the request to install only once its console has settled.
    const uploads = !this.requests.copy && !needsNoUpload(this.prepared, this.requests);
    const installs = target.server?.install && uploads && !isInstalled;
    const isSettled = console?.stream.isSettled ?? installs;
    const mustSettle = method && console && !isSettled && !this.hasBooted;
    const settled = mustSettle && sleep(CONSOLE_SETTLE_MS).then(() => this.awaitConsoleStart());
    const deploying = isInstalled ? Promise.resolve() : this.deploy(restart !== undefined);
    await Promise.all([console?.unlessBroken(deploying) ?? deploying, settled]);
    const bootloader = isInstalled || onlyFlashes(this.files.plans) ? undefined : this.bootloader;
    if (method && console?.hasPrinted) this.quietSince = undefined;
    if (starts || (method && method.by !== 'system')) console?.forget();
    this.task.timings?.begin(bootloader ? 'bootloader' : 'kernel');
    if (method && !bootloader && method.by !== 'target' && method.by !== 'system')
      await target.server?.watchFetches?.();
    const resetAt = method && presentTime();
    const formerBootId = starts || method ? this.lastBootId : undefined;
    // Whatever the last run knew is void, even if this one is killed.
    if (this.hold && (starts || method || bootloader)) writeKnownSystem(this.hold, { kernels: [] });
    if (!bootloader) console?.reader.enter('firmware', 'booting');
    if (starts) await this.start();
    // The kernel may start, and fail, before the reset command has returned.
    if (!bootloader) this.watchOwnBoot({ formerBootId, resetAt }, starts, isInstalled);
    const reset = method && beginReset(method, this.console);
    const throughBootloader = async (): Promise<void> => {
      if (!isAtPrompt || bootloader !== formerBootloader) await bootloader?.reachPrompt(reset);
      await bootloader?.boot({
        needsKernel: this.task.goals.needsKernel,
        onStart: (program) => {
          const system = { kernels: this.kernels(false), isLaunched: true, formerBootId };
          this.startWatch({ ...system, id: newSystemId(), isBooted: true }, {}, false, program);
          this.noteKernel();
        },
        onReturn: (failure) => this.watch?.noteReturn(failure),
        onRefusal: (failure) => this.watch?.noteRefusal(failure),
      });
    };
    // A countdown does not wait for the reset command to return.
    await Promise.all([reset?.done, throughBootloader()]).catch(async (error: unknown) => {
      throw console ? await unlessStalled(console, error) : error;
    });
    this.hasBooted = Boolean(method ?? (bootloader && this.watch) ?? starts);
    if (!this.watch) {
      // Without a boot command of ours, whatever the board does next is the user's affair.
      console?.reader.enter(console.reader.state, 'starting');
      this.startWatch({ kernels: [], formerBootId });
    }
    this.noteKernel();
    this.watch?.noteResetDone();
    this.watch?.waits.startClock();
  }

  /** Resolves to whether the board has read a script's kernel since its reset, if the server can tell. */
  async wasFetched(kernels: readonly ExpectedKernel[]): Promise<boolean | undefined> {
    const { server } = this.target;
    const { copy, loader } = this.requests.options;
    if (copy !== undefined || loader === 'ymodem') return undefined;
    const answers: (boolean | undefined)[] = [];
    for (const { file } of kernels) answers.push(await server?.wasFetched?.(file));
    return answers.includes(true) || (answers.includes(undefined) ? undefined : false);
  }

  /** Fails if what serves the files does. */
  serveForEver(): Promise<never> {
    const { signal } = this.deployment ?? this.scope;
    const timer = setInterval(() => {}, 2 ** 30);
    return new Promise((_, reject) => {
      signal.addEventListener('abort', () => {
        clearInterval(timer);
        reject(signal.reason as Error);
      });
    });
  }

  async runInBootloader(
    bootloader: Bootloader,
    command: BootloaderCommand,
    terms?: CommandTerms,
  ): Promise<string> {
    if (!this.isAtPrompt) {
      const starts = this.target.start !== undefined && !this.hasBooted;
      const method = this.resetFor(starts);
      if (method) await Promise.all([this.awaitEarlierStart(), this.awaitConsoleStart()]);
      await this.letGo(async () => {
        if (starts) await this.start();
        const reset = method && beginReset(method, this.console);
        await Promise.all([reset?.done, bootloader.reachPrompt(reset)]);
      });
    }
    this.isAtPrompt = false;
    const answer = await bootloader
      .run(command, terms)
      .finally(() => (this.letGoAt = performance.now()));
    this.isAtPrompt = true;
    return answer;
  }

  /** Ends our use of the running system, and does what takes it away. */
  async letGo(action: () => Promise<unknown>): Promise<void> {
    this.endWatch();
    if (this.hold) writeKnownSystem(this.hold, { kernels: [] });
    this.console?.forget();
    this.console?.reader.enter('firmware', 'starting');
    await action();
    this.letGoAt = performance.now();
  }

  type(bytes: string): void {
    this.isAtPrompt = false;
    this.console?.sendUntraced(bytes);
  }

  /** Takes the system that is running as it is. */
  async join(): Promise<void> {
    this.endWatch();
    this.console?.reader.enter('kernel', 'system');
    // The server answers this only once the board is on, and its console is running.
    if (!this.task.goals.usesSystem) await this.target.server?.install?.();
    this.noteKernel();
    this.startWatch(this.hold ? readKnownSystem(this.hold) : { kernels: [] })?.waits.startClock();
  }

  /** Undefined without a console. */
  startWatch(
    system: KnownSystem,
    instead?: Partial<Goals>,
    isResetting = false,
    program?: ProgramOutput,
  ): Watch | undefined {
    const { console, task } = this;
    const goals = { ...task.goals, ...instead };
    return (this.watch =
      console && new Watch(console, task.record, goals, system, isResetting, program));
  }

  endWatch(): void {
    const { watch, hold } = this;
    watch?.stop();
    this.console?.resume();
    if (watch && hold) writeKnownSystem(hold, watch.system);
    if (this.scope.signal.aborted) return;
    this.lastBootId = watch?.system.shell?.bootId ?? this.lastBootId;
    this.watch = undefined;
    this.isAtPrompt = false;
  }

  /** Undefined if nothing can reset the board. */
  resetMethod(): ResetMethod | undefined {
    const { scope, requests, target, console } = this;
    return chooseReset(scope, requests.options, {
      target,
      console,
      screen: this.task.goals.screen,
    });
  }

  /** --no-reset is about the first boot. A machine that is started anew needs no reset of its own. */
  private resetFor(starts: boolean, restart?: ResetMethod): ResetMethod | undefined {
    const isUnwanted = this.requests.options.reset === false && !this.hasStartedKernel;
    const method = restart ?? (isUnwanted ? undefined : this.resetMethod());
    return starts && method?.by === 'target' ? undefined : method;
  }

  /**
   * The banner of a reset just before ours would be taken for that of ours. We would then press keys
   * while the board starts again, which leaves some UARTs deaf, such as QEMU 10's PL011.
   */
  private async awaitEarlierStart(): Promise<void> {
    const { console, setup } = this;
    const leftMs = this.letGoAt + START_SHOWS_MS - performance.now();
    this.letGoAt = -Infinity;
    if (leftMs <= 0 || !setup || console?.reader.state !== 'firmware') return;
    // A crash of the bootloader has been told, and must not fail this wait too.
    console.resume();
    const { banner, countdown } = setup.wording;
    const showsStart = ({ text, isWhole }: Line): boolean =>
      (isWhole && banner.test(text)) || countdown.test(text);
    await console.until(() => [...new LineCutter().cut(console.unread)].some(showsStart), leftMs);
  }

  /** A reset before the console has opened its port would lose the board's banner. */
  private async awaitConsoleStart(): Promise<void> {
    const { console } = this;
    await console?.stream.untilStarted?.(() => console.hasPrinted);
  }

  private async start(): Promise<void> {
    await phase('start', () => this.target.start?.(this.files));
    await this.greet();
  }

  private async greet(): Promise<void> {
    if (this.console && !this.isGreeted) await awaitGreeting(this.console, this.requests.options);
    this.isGreeted = true;
  }

  private async prepare(build: Build): Promise<TargetFiles> {
    const offer = this.target.server?.board.system;
    const plans: BootPlan[] = [];
    for (const plan of build.plans) {
      const adapt = plan.isBareProgram && (await import('../build/program.ts')).adaptProgram;
      plans.push(adapt ? await adapt(this.scope, plan, this.requests) : plan);
    }
    const files = await filesForTarget(this.scope, { ...build, plans }, this.requests, offer);
    this.prepared = this.requests.options.loader === 'ymodem' ? withoutLoads(files) : files;
    return this.prepared;
  }

  private useFiles(files: TargetFiles): void {
    const { console } = this;
    this.files = files;
    this.bootloader = console && this.setup?.prepare(files.plans)(console);
  }

  /** The files are sent and flashed once. A server's root starts clean each time, unless `keepsRoot`. */
  private async deploy(keepsRoot: boolean): Promise<void> {
    const { prepared, target, requests } = this;
    if (!this.deployment) {
      this.task.timings?.begin('upload');
      const scope = this.scope.child();
      await phase('deploy', () => deploy(scope, prepared, target, requests));
      if (this.willFlash) {
        this.task.timings?.begin('flash');
        await flash(scope, prepared.plans, target);
        // Until now the old image was running, and what it printed must not count.
        this.console?.forget();
      }
      this.deployment = scope;
    }
    if (!target.server || (keepsRoot && this.files !== prepared)) return;
    const { deployment } = this;
    const served = await serveRoot(this.scope.io, prepared, requests, target.server);
    if (!served) return;
    if (served.sets.length > 0) {
      await phase('deploy', () => deploy(deployment, served, target, requests));
      // That has left the server watching the menu alone.
      await target.server.watchFetches?.(prepared.sets.flatMap(({ files }) => files));
    }
    this.useFiles(served);
  }

  /** Reading a kernel's version takes time, which a run without a verdict need not spend. */
  private kernels(passesArgs: boolean): ExpectedKernel[] {
    const isNeeded = this.task.goals.needsKernel || this.hold !== undefined;
    return isNeeded ? expectedKernels(this.files.plans, passesArgs) : [];
  }

  /** For a board that starts its kernel without a word from us. */
  private watchOwnBoot(
    reset: Pick<KnownSystem, 'formerBootId' | 'resetAt'>,
    starts: boolean,
    isInstalled: boolean,
  ): void {
    const isReset = reset.resetAt !== undefined;
    // QEMU gets our files.
    const kernels = this.target.start ? [] : this.kernels(this.files.bootloaderFiles.length > 0);
    const system: KnownSystem = { ...reset, kernels, isBooted: starts || kernels.length > 0 };
    if (isReset || system.isBooted) system.id = newSystemId();
    if (isInstalled) {
      const installed = { ...system, kernels: [], unwanted: this.bootloader ? undefined : kernels };
      this.startWatch(installed, { exitOn: [], rules: [] }, isReset);
    } else {
      const isKnown = this.hold !== undefined && system.id === undefined;
      this.startWatch(isKnown ? readKnownSystem(this.hold) : system, {}, isReset);
    }
  }

  private noteKernel(): void {
    this.task.timings?.begin('kernel');
    this.hasStartedKernel = true;
  }
}
