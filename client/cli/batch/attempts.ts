// One run of a batch, from its file to its verdict, on as many boards as the lab's faults make it try.
import { startTimer } from '../../../process/deadline.ts';
import { causeOf, Failure } from '../../../text/failure.ts';
import { Board } from '../../board/board.ts';
import { counted, withFailure, withRetries } from '../../board/retry.ts';
import { ConsoleClosed } from '../../console/console.ts';
import type { Requests } from '../../options/requests/all.ts';
import { ExitStatus, isLabFault, labFault, usageError } from '../../runtime/exit-status.ts';
import type { Scope } from '../../runtime/scope.ts';
import type { BootPlan } from '../../script/plan.ts';
import type { Goals } from '../../task/goals.ts';
import { type OpenSource, prepareSource, type Queueing } from '../../task/source.ts';
import { prepareTask, type Task } from '../../task/task.ts';
import { CommandExit, type Verdict } from '../../verdict/verdict.ts';
import { bootOnce } from '../boot.ts';
import type { Report } from '../report.ts';
import type { BrokenBoards } from './broken-boards.ts';
import type { Pace } from './pace.ts';
import { type Result, resultOf, type Run } from './run.ts';
import type { Table } from './table.ts';

const LAB_RETRIES = 2;
const BUILD_SECONDS = 1800;

export interface Shared {
  readonly pace: Pace;
  readonly boards: BrokenBoards;
  readonly table: Table;
}

function makesFiles({ generation, modules }: BootPlan, { generate }: Requests): boolean {
  return generation.length + generate.tools.length > 0 || modules.some(({ overlay }) => overlay);
}

export class Attempts {
  /** The lab has given this run no board at all, and so would give the others none. */
  isLabOutOfReach = false;
  private hasHadBoard = false;
  /** What happens on a second board too is the run's own doing. */
  private hasDoubted = false;
  private shunned: readonly string[] = [];
  private turn?: string;
  private readonly queueing: Queueing = {
    offer: () => this.run.stage === 'connecting' && this.shared.pace.move(this.run, 'waiting'),
    withdraw: () => {},
    onLine: (line) => this.shared.table.noteQueue(this.run, line),
    faults: { shunned: () => this.shunned, onFault: (board) => this.noteFault(board) },
  };

  constructor(
    private readonly scope: Scope,
    private readonly run: Run,
    private readonly requests: Requests,
    private readonly report: Report,
    private readonly shared: Shared,
  ) {}

  async result(): Promise<Result> {
    const { scope, requests, report } = this;
    const { task, openSource } = await this.prepareInTime();
    const retries = Math.max(task.goals.retries, requests.lab ? LAB_RETRIES : 0);
    const verdict = await withRetries(scope, retries, () => this.attempt(task, openSource));
    const isLabs = verdict.status === ExitStatus.noBoard || isLabFault(verdict.cause?.error);
    const isAlone = this.shared.pace.count('running') === 0;
    this.isLabOutOfReach = requests.lab !== undefined && isLabs && !this.hasHadBoard && isAlone;
    if (!requests.options.repeat) report.add(verdict);
    return resultOf(this.run, verdict, this.turn);
  }

  private async prepareInTime(): ReturnType<typeof prepareSource> {
    const { scope, requests, report } = this;
    const timeout = Number(requests.options['exiton-timeout']) || Infinity;
    const seconds = Math.max(BUILD_SECONDS, timeout);
    const late = new Failure(`its files were not made within ${seconds} s`, ExitStatus.timeout);
    let timer: NodeJS.Timeout | undefined;
    const lock = scope.child();
    const building = scope.child();
    const beforeBuild = async ([plan]: readonly BootPlan[], goals: Goals): Promise<void> => {
      report.rules = goals;
      if (!goals.needsKernel) throw usageError('--each needs a verdict; add --exiton or --run');
      if (plan && makesFiles(plan, requests))
        lock.defer(await this.shared.pace.lock(plan.buildDir));
      timer = startTimer(seconds * 1000, () => {
        void building.close(late);
      });
    };
    const { record, timings } = report;
    const how = { isAlreadyUp: false, record, timings, beforeBuild };
    const task = await prepareTask(building, requests, how)
      .catch((error: unknown) => Promise.reject((building.signal.reason ?? error) as Error))
      .finally(() => clearTimeout(timer));
    const source = await prepareSource(building, task, this.queueing);
    // Only a lab's run has a copy of its files by now.
    if (requests.lab && !requests.copy) await lock.close();
    return source;
  }

  /** A refusal that our own runs or our own shunning may have caused does not count. */
  private async attempt(task: Task, openSource: OpenSource): Promise<Verdict> {
    const { run, scope } = this;
    const { pace, boards } = this.shared;
    for (let isPicky = true; ;) {
      await pace.admit(run);
      const { turnsEnded } = pace;
      this.shunned = isPicky ? boards.shunnedBy(run) : [];
      const board = new Board(scope.child(), task, openSource);
      board.onConsole = () => this.noteBoard(board.connection?.target.name ?? '');
      const review = (verdict: Verdict): Promise<Verdict> => this.review(board, verdict);
      const verdict = counted(await bootOnce(board, this.report, this.queueing, review));
      const wasRefused = run.stage !== 'running' && verdict.status === ExitStatus.noBoard;
      if (run.stage === 'running') this.noteEnd(board, verdict);
      const hasOthers = pace.count('running') > 0 || pace.turnsEnded > turnsEnded;
      if (!wasRefused || (this.shunned.length === 0 && !hasOthers)) return verdict;
      pace.move(run, 'ready');
      const endedBefore = pace.turnsEnded;
      if (hasOthers)
        await pace.when(() => pace.turnsEnded > endedBefore || pace.count('running') === 0);
      isPicky = this.shunned.length === 0;
    }
  }

  /** A lab's board that dies during a run looks like a program that hangs, or switches it off. */
  private async review(board: Board, verdict: Verdict): Promise<Verdict> {
    const { cause, ownFailure, status } = verdict;
    if (!board.server || ownFailure || !cause || cause.error instanceof CommandExit) return verdict;
    const asLabFault = (message: string): Verdict => ({
      ...withFailure(verdict, labFault(message)),
      mayRetry: true,
    });
    const isLate = status === ExitStatus.timeout;
    const isMute = isLate && !board.connection?.console?.reader.hasShownLife;
    if ((isMute || cause.error instanceof ConsoleClosed) && !this.hasDoubted) {
      this.hasDoubted = true;
      return asLabFault(
        isMute ? 'the board has printed nothing since its reset' : causeOf(cause.error),
      );
    }
    if (!isLate) return verdict;
    this.scope.io.say('the time is up; resetting the board, to see that it still works');
    const trial = board.connection?.bootloader ? board.runInBootloader('version') : board.reset();
    return trial.then(
      () => verdict,
      (error: unknown) => (isLabFault(error) ? asLabFault(error.message) : verdict),
    );
  }

  private noteBoard(board: string): void {
    const { run } = this;
    this.hasHadBoard = true;
    run.board = board;
    run.startedAt = performance.now();
    this.shared.pace.move(run, 'running');
  }

  private noteFault(board: string): void {
    const { run } = this;
    this.hasHadBoard = true;
    this.shared.boards.noteFault(board, run);
    this.shared.pace.move(run, 'waiting');
  }

  private noteEnd({ server }: Board, verdict: Verdict): void {
    if (!server) return;
    this.turn = server.turnId();
    if (verdict.mayRetry) this.noteFault(server.board.name);
    else this.shared.boards.noteVerdict(server.board.name);
  }
}
