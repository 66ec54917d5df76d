// Finds a board among several accounts: a free one, or else the first that frees.
import { within } from '../../../../process/deadline.ts';
import { causeOf, Failure } from '../../../../text/failure.ts';
import { ExitStatus } from '../../../runtime/exit-status.ts';
import type { Io } from '../../../runtime/io.ts';
import type { Link } from '../link/link.ts';
import { RemoteFailure } from '../link/remote-failure.ts';
import type { Logins } from '../login/logins.ts';
import type { RemoteTurn } from '../turn/turn.ts';
import { visit, type Visit, isBusy } from './survey.ts';

/** The list's order is kept while answers keep coming; a dead server delays no more than this. */
const SILENCE_MS = 3000;
/** A figure in a server's `usage` is not worth a long wait on a line that has gone dead. */
const WITHDRAWING_MS = 2000;

export interface SearchTask {
  readonly io: Io;
  readonly names: readonly string[];
  readonly tags: readonly string[];
  readonly logins: Logins;
  readonly askForTurn: (link: Link, isShShell: boolean) => Promise<RemoteTurn>;
  readonly onQueued: (turn: RemoteTurn) => void;
}

/** Waiting helps if any board was only closed; if none has the tags, the user must act. */
function statusOfAll(failures: readonly Failure[]): number {
  const statuses = failures.map(({ status }) => status);
  const telling = [ExitStatus.noBoard, ExitStatus.labFault].find((one) => statuses.includes(one));
  return telling ?? statuses[0] ?? ExitStatus.labFault;
}

/** Boards are asked one at a time, and only the winner's turn is opened, so only one is touched. */
export class Search {
  /** Resolves once every board has been asked, and we wait for some. */
  readonly queued: Promise<void>;
  /** Resolves to the first turn that is granted. */
  readonly found: Promise<RemoteTurn>;
  private readonly failures: Failure[] = [];
  private settle?: { resolve(found: RemoteTurn): void; reject(failure: Failure): void };
  private readonly asked: Promise<RemoteTurn>[] = [];
  private readonly waiting = new Set<RemoteTurn>();
  private isOver = false;
  private noteQueued = (): void => {};
  /** Silence counts only once there is another board to turn to. All may just be slow. */
  private lastAnswer = Infinity;

  constructor(private readonly task: SearchTask) {
    const someQueue = new Promise<void>((resolve) => (this.noteQueued = resolve));
    this.found = new Promise((resolve, reject) => (this.settle = { resolve, reject }));
    this.queued = this.askAll().then(() => someQueue);
  }

  /** Takes a board that is being restored for us, if there is one, and waits for no other. */
  settleForRestoring(): boolean {
    const turn = [...this.waiting].find(({ isRestoring }) => isRestoring);
    if (turn) this.win(turn);
    return turn !== undefined;
  }

  /** Never rejects. */
  withdrawAllBut(found: RemoteTurn): Promise<unknown> {
    const withdrawals = this.asked.map(async (asking) => {
      const turn = await asking;
      if (turn !== found) await turn.withdraw?.();
    });
    return within(WITHDRAWING_MS, Promise.allSettled(withdrawals));
  }

  private async visit(name: string): Promise<Visit> {
    const visited = await visit(this.task.logins, name);
    if (!visited.failure || this.lastAnswer < Infinity) this.lastAnswer = performance.now();
    return visited;
  }

  private async unlessSilent<T>(answer: Promise<T>): Promise<T | undefined> {
    for (;;) {
      const leftMs = this.lastAnswer + SILENCE_MS - performance.now();
      const value = await within(Math.min(leftMs, SILENCE_MS), answer);
      if (value !== undefined || leftMs <= 0) return value;
    }
  }

  private async askAll(): Promise<void> {
    const { names, logins, tags } = this.task;
    // A login that may ask for a passphrase is made only if no earlier board was free.
    const mayAsk = await Promise.all(names.map((name) => logins.mayAsk(name)));
    if (mayAsk.includes(true)) this.lastAnswer = performance.now();
    const begun = names.map((name, index) => (mayAsk[index] ? undefined : this.visit(name)));
    const busyOrSlow: Promise<Visit>[] = [];
    for (const [index, name] of names.entries()) {
      if (this.isOver) return;
      const visiting = begun[index] ?? this.visit(name);
      const visited = await (mayAsk[index] ? visiting : this.unlessSilent(visiting));
      // Queueing at a busy board disturbs its holder, so that comes last.
      if (!visited || isBusy(visited, tags)) busyOrSlow.push(visiting);
      else await this.ask(visited);
    }
    let asking = Promise.resolve();
    for (const visiting of busyOrSlow) {
      void visiting.then((visited) => (asking = asking.then(() => this.ask(visited))));
    }
    await this.unlessSilent(Promise.all(busyOrSlow));
    await asking;
  }

  /** Resolves when the board has turned out to be ours, taken, or of no use. */
  private async ask(visited: Visit): Promise<void> {
    if (this.isOver) return;
    if (visited.failure) return this.skip(visited.failure);
    const { name, link, status } = visited;
    if (status && 'closed' in status && status.closed) {
      const cause = `the board is closed: ${status.closed}`;
      return this.skip(new RemoteFailure(name, cause, ExitStatus.noBoard));
    }
    const asked = this.task.askForTurn(link, status === undefined);
    this.asked.push(asked);
    const answered = asked
      .then((turn) => turn.granted.then(() => this.win(turn)))
      .catch((error: unknown) => this.skip(error));
    const queued = asked.then(async (turn) => {
      await turn.queued;
      this.waiting.add(turn);
      turn.granted.catch(() => this.waiting.delete(turn));
      this.task.onQueued(turn);
      this.noteQueued();
    });
    await Promise.race([queued.catch(() => answered), answered]);
  }

  private win(found: RemoteTurn): void {
    this.isOver = true;
    this.settle?.resolve(found);
  }

  private skip(error: unknown): void {
    if (this.isOver) return;
    const failure = error instanceof Failure ? error : new Failure(causeOf(error));
    this.task.io.say(`skipping ${failure.message.replace(/^cannot connect to /, '')}`);
    if (this.failures.push(failure) < this.task.names.length) return;
    const status = statusOfAll(this.failures);
    this.settle?.reject(new Failure('no board of the pool can be used', status));
  }
}
