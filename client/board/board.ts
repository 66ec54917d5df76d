// One board, from taking it to giving it back. The command line and the library are its callers.
import { causeOf } from '../../text/failure.ts';
import { passwordsIn } from '../../text/passwords.ts';
import type { BootloaderCommand, CommandTerms } from '../bootloader/bootloader.ts';
import type { BoardConsole } from '../console/console.ts';
import type { BoardState } from '../console/reader.ts';
import { labFault, usageError, isLabFault, statusOf } from '../runtime/exit-status.ts';
import type { Scope } from '../runtime/scope.ts';
import type { JobPlace } from '../options/requests/lab.ts';
import type { RebootStep } from '../options/requests/system.ts';
import type { BootPlan } from '../script/plan.ts';
import type { ServerSide, TargetSource } from '../targets/target.ts';
import { type FaultEntry, faultsThatCount } from '../verdict/excuses.ts';
import { noteGiven, originOf, pathsIn } from '../verdict/origin.ts';
import { type Verdict, verdictOf } from '../verdict/verdict.ts';
import { Connection } from './connection.ts';
import type { Build } from '../task/files.ts';
import type { Task } from '../task/task.ts';
import { refuseInstalledSystem } from './refusals.ts';
import { beginReset, type ResetMethod } from './reset.ts';
import type { OpenSource } from '../task/source.ts';
import { BootedSystem } from './system.ts';

const SYNC_MS = 120_000;

export class Board {
  /** Called with each console, before its first byte. */
  onConsole?: (console: BoardConsole) => void;
  connection?: Connection;
  /** That of the last connection. It stays when a failure has closed that. */
  server?: ServerSide;
  private source?: { readonly scope: Scope; readonly targets: TargetSource };
  private isOneOfSeveral = false;
  private last?: BootedSystem;
  /** That of the last boot, or of the first to come. */
  private plan?: BootPlan;

  /** The Board owns `scope`, and opens its source of targets there. */
  constructor(
    readonly scope: Scope,
    readonly task: Task,
    private readonly openSource: OpenSource,
  ) {
    this.plan = task.build.plans[0];
  }

  get state(): BoardState {
    return this.scope.signal.aborted ? 'lost' : (this.connection?.console?.reader.state ?? 'off');
  }

  /** What the last `boot` or `reboot` has started. */
  get system(): BootedSystem {
    const { connection } = this;
    const { console, watch } = connection ?? {};
    if (!connection || !console || !watch)
      throw usageError('the board is not booted; boot it first');
    if (this.last?.watch !== watch)
      this.last = new BootedSystem(connection, console, watch, this.task.record);
    return this.last;
  }

  /**
   * Does `work`, and resolves to the verdict on all that has been seen since the last one. With
   * `endsBoot`, nothing more is expected of the system, so a suite that is unfinished has failed.
   */
  async judge(work: () => Promise<unknown>, { endsBoot = false } = {}): Promise<Verdict> {
    const { record, goals } = this.task;
    await work().catch((error: unknown) => record.fail(error));
    const { connection } = this;
    const watch = connection?.watch;
    await watch?.catchUp();
    if (endsBoot) watch?.stop();
    if (endsBoot) record.closeStreams();
    try {
      connection?.console?.display.checkLog();
    } catch (error) {
      record.fail(error);
    }
    await this.decodeFaults(faultsThatCount(record.stretch, goals.ignored));
    const verdict = verdictOf(record.endStretch(), goals);
    watch?.noteVerdict(verdict.status);
    if (!this.scope.signal.aborted)
      for (const remark of verdict.remarks) this.scope.io.warn(remark);
    return verdict;
  }

  /** Gives them their source lines, if the build has those. */
  async decodeFaults(faults: readonly FaultEntry[]): Promise<void> {
    const { scope } = this;
    if (!faults.some(({ system }) => system?.origin) || scope.signal.aborted) return;
    const { decodeFaults } = await import('../report/source/decode.ts');
    const remarks = await decodeFaults(scope, faults).catch((error: unknown) => [
      `no source lines: ${causeOf(error)}`,
    ]);
    for (const remark of remarks) scope.io.warn(remark);
  }

  /** Whether all that has been seen so far would let the run pass. */
  async isPassing(): Promise<boolean> {
    const { record, goals } = this.task;
    await this.connection?.watch?.catchUp();
    record.noteFailedTests();
    const { cause } = verdictOf(record.stretch, goals);
    return !cause || cause.entry.kind === 'asked';
  }

  /** Waits for a board and its console, and leaves it as it is. */
  async open(place?: JobPlace): Promise<void> {
    await this.withConnection(() => Promise.resolve(), place);
  }

  /**
   * Takes a board unless it has one, deploys, resets and starts the kernel. With no script, it takes
   * the system that is running. `build` takes the place of the task's files.
   */
  boot(build?: Build): Promise<void> {
    return this.withConnection(async (connection) => {
      await this.abandonSystem();
      if (build) await connection.useBuild(build);
      if (build) this.plan = build.plans[0];
      if (!connection.usesRunningSystem) return this.bootPlan(connection);
      await connection.join();
      noteGiven(connection.watch?.system.origin, this.task.requests.steps.flatMap(pathsIn));
    });
  }

  /** Restarts the board that we have, with no new upload. What it has written to its disks is kept. */
  async reboot({ command, isInstalled }: Omit<RebootStep, 'kind'>): Promise<void> {
    const connection = this.opened();
    if (isInstalled) refuseInstalledSystem(connection);
    else if (connection.usesRunningSystem)
      throw usageError(
        'there is no script to boot again; name one, or reboot into the installed system',
      );
    const isUp = connection.watch !== undefined && this.system.isUsable;
    if (isUp) await this.system.checkHealth();
    const reset = command === undefined ? connection.resetMethod() : undefined;
    if (!reset && !connection.bootloader) await connection.target.server?.watchFetches?.();
    if (!reset) await this.system.restartBy(command ?? 'sync; reboot -f');
    else if (isUp) await this.system.run({ text: 'sync', onOutput: () => {} }, SYNC_MS);
    await this.abandonSystem();
    const restart = reset ?? { by: 'system', start: () => {} };
    await (isInstalled
      ? connection.boot({ restart, isInstalled })
      : this.bootPlan(connection, restart));
  }

  /** Resets the board, which then starts whatever it starts by itself. */
  async reset(): Promise<void> {
    const connection = this.opened();
    const method = connection.resetMethod();
    if (!method) throw usageError(`nothing can reset ${connection.target.name}; add --reset-cmd`);
    await this.abandonSystem();
    await connection.letGo(() => beginReset(method, connection.console).done);
  }

  async switchPower(state: 'on' | 'off'): Promise<void> {
    const connection = this.opened();
    const { target, console } = connection;
    const change = target[state];
    if (!change) throw usageError(`nothing can switch ${target.name} ${state}`);
    // A board that is on stays as it is.
    if (state === 'on' && this.state !== 'off') return change();
    await this.abandonSystem();
    await connection.letGo(change);
    if (state === 'off') console?.reader.enter('off');
  }

  async type(bytes: string): Promise<void> {
    const connection = this.opened();
    if (connection.watch) await this.system.releaseConsole();
    const { console } = connection;
    const passwords = passwordsIn(bytes, console?.openQuestion ?? '');
    if (passwords.length > 0) console?.maskEcho(passwords, bytes);
    connection.type(bytes);
  }

  /** Resets the board, unless it is at the bootloader's prompt. Resolves to the command's answer. */
  async runInBootloader(command: BootloaderCommand, terms?: CommandTerms): Promise<string> {
    const connection = this.opened();
    if (!connection.bootloader)
      throw usageError(
        `no bootloader is known for ${connection.target.name}; add the option uboot or barebox`,
      );
    await this.abandonSystem();
    return connection.runInBootloader(connection.bootloader, command, terms);
  }

  /** The server hears of the status, and of an `error` that casts doubt on its board. */
  async close(status: number, error?: unknown): Promise<void> {
    const { connection, scope } = this;
    await connection?.scope.close();
    const server = scope.signal.aborted ? undefined : connection?.target.server;
    await server?.reportExit(status, { hasWatched: this.task.goals.needsKernel });
    if (error) await server?.reportFault(error);
    await scope.close();
  }

  /** A system that fails as it starts needs its origin too. */
  private async bootPlan(connection: Connection, restart?: ResetMethod): Promise<void> {
    const origin = originOf(this.plan, this.task.requests.steps);
    try {
      await connection.boot({ restart });
    } finally {
      if (connection.watch) connection.watch.system.origin = origin;
    }
  }

  private opened(): Connection {
    const { connection } = this;
    if (connection?.console && !connection.console.hasEnded) return connection;
    throw labFault(`the console of ${connection?.target.name ?? 'the board'} has ended`);
  }

  private async abandonSystem(): Promise<void> {
    await this.last?.abandon(this.connection?.resetMethod()?.by === 'typing');
    this.last = undefined;
  }

  /** If the lab fails before our first kernel is started, it moves on to another board. */
  private async withConnection(
    work: (connection: Connection) => Promise<void>,
    place?: JobPlace,
  ): Promise<void> {
    if (this.state === 'lost') await this.closeSource();
    this.isOneOfSeveral ||= place !== undefined;
    for (;;) {
      const isNew = !this.connection;
      const connection = (this.connection ??= await this.take(place));
      try {
        if (isNew) await connection.open(this.onConsole);
        return await work(connection);
      } catch (error) {
        if (connection.hasStartedKernel || this.scope.signal.aborted) throw error;
        if (!isNew && !isLabFault(error)) throw error;
        await connection.scope.close();
        this.connection = undefined;
        await connection.target.server?.reportExit(statusOf(error));
        if (await this.source?.targets.replace?.(error)) continue;
        await this.closeSource();
        throw error;
      }
    }
  }

  private async take(place: JobPlace | undefined): Promise<Connection> {
    // To wait for a board while the job holds others could deadlock.
    if (this.isOneOfSeveral && !place)
      throw labFault('this board is lost; close the others, and open them all again');
    this.task.timings?.begin('wait');
    if (!this.source) {
      const scope = this.scope.child();
      this.source = { scope, targets: this.openSource(scope, place) };
    }
    const target = await this.source.targets.take().catch(async (error: unknown) => {
      await this.closeSource();
      throw error;
    });
    this.server = target.server;
    return new Connection(this.scope.child(), target, this.task);
  }

  private async closeSource(): Promise<void> {
    await this.connection?.scope.close();
    await this.source?.scope.close();
    this.connection = this.source = this.last = undefined;
  }
}
