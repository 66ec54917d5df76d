// When a run of a batch may begin, and when it may ask for a board. A lab does not say how many
// boards it will give, so we ask for as many more as we have. Each board then finds its next run
// uploaded and waiting, and nobody else waits behind more than one round of ours.
import { EventEmitter, once } from 'node:events';
import { availableParallelism } from 'node:os';
import { LOGINS_AT_ONCE } from '../../targets/lab/login/logins.ts';
import type { Run, Stage } from './run.ts';

export class Pace {
  /** How many runs have come to an end on a board. */
  turnsEnded = 0;
  private readonly changes = new EventEmitter().setMaxListeners(0);
  private readonly active = new Set<Run>();
  private readonly folders = new Set<string>();

  constructor(
    private readonly signal: AbortSignal,
    private readonly jobs: number,
    private readonly isQueued: boolean,
  ) {}

  count(...stages: Stage[]): number {
    return [...this.active].filter(({ stage }) => stages.includes(stage)).length;
  }

  get isIdle(): boolean {
    return this.active.size === 0;
  }

  /** One more builds than there are processors, so that a build that hangs stops no others. */
  get mayBegin(): boolean {
    const builds = Math.min(this.jobs, availableParallelism()) + 1;
    return this.count('ready') === 0 && this.count('building') < builds;
  }

  move(run: Run, stage: Stage): void {
    if (run.stage === 'running') this.turnsEnded++;
    run.stage = stage;
    if (stage === 'done') this.active.delete(run);
    else this.active.add(run);
    this.changes.emit('change');
  }

  /** Does `work` in the same instant in which `isTime` holds, so that no other run comes between. */
  async when(isTime: () => boolean, work?: () => unknown): Promise<void> {
    const { signal } = this;
    signal.throwIfAborted();
    while (!isTime()) await once(this.changes, 'change', { signal });
    work?.();
  }

  /** Resolves when the run may ask for a board. */
  admit(run: Run): Promise<void> {
    this.move(run, 'ready');
    return this.when(
      () => this.hasRoom(),
      () => this.move(run, 'connecting'),
    );
  }

  /** Two scripts may make files of one name. Resolves to a function that frees the folder. */
  async lock(folder: string): Promise<() => void> {
    await this.when(
      () => !this.folders.has(folder),
      () => this.folders.add(folder),
    );
    return () => {
      this.folders.delete(folder);
      this.changes.emit('change');
    };
  }

  private hasRoom(): boolean {
    const asking = this.count('connecting', 'waiting');
    const running = this.count('running');
    if (asking + running >= this.jobs) return false;
    if (!this.isQueued) return true;
    return asking < Math.max(1, running) && this.count('connecting') < LOGINS_AT_ONCE;
  }
}
