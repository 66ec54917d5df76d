// The boards and labs of one --ssh. It gives us a board, and another after that one has failed us.
import { flashTag, ROOT_TAG } from '../../../../shell/protocol.ts';
import { causeOf, Failure } from '../../../../text/failure.ts';
import { ExitStatus, isLabFault, labFault } from '../../../runtime/exit-status.ts';
import type { Scope } from '../../../runtime/scope.ts';
import type { LabRequest } from '../../../options/requests/lab.ts';
import type { FileSet } from '../../../script/files.ts';
import type { BoardDescription, Target, TargetSource } from '../../target.ts';
import type { Forwarder } from '../forward.ts';
import { type LabParts, labTarget, reportFault } from '../lab-target.ts';
import type { Link } from '../link/link.ts';
import { RemoteFailure } from '../link/remote-failure.ts';
import { Logins } from '../login/logins.ts';
import { withAccount } from '../turn/describe.ts';
import { startSession } from '../turn/session-turn.ts';
import { ShShellTurn } from '../turn/sh-shell.ts';
import type { QueueReport, RemoteTurn } from '../turn/turn.ts';
import { Uploader } from '../uploader.ts';
import { WaitExpired, WaitLimit } from '../wait-limit.ts';
import { Search } from './search.ts';

/** Lets several runs share what they learn of broken boards. Each is named as ACCOUNT@HOST. */
export interface BoardFaults {
  /** The boards not to take. */
  shunned(): readonly string[];
  onFault(board: string): void;
}

export interface Waiting {
  /** What every board needs, and so can be uploaded before one is ours. */
  readonly files: readonly FileSet[];
  readonly report: QueueReport;
  readonly forwarder: Forwarder;
  readonly faults?: BoardFaults;
  /** Called when we wait, and ssh has no more to ask on the terminal. */
  readonly onQueued: () => void;
  /** Called before ssh may ask something again. */
  readonly beforeLogins: () => void;
}

/** The accounts of those boards that are on the same server as `name`. */
function accountsBeside(name: string, boards: readonly string[]): string[] {
  return boards.flatMap((board) => {
    const account = /([^/]+)@[^@]*$/.exec(board)?.[1];
    return account && board !== name && withAccount(name, account) === board ? account : [];
  });
}

export class Pool implements TargetSource {
  private readonly isSeveral: boolean;
  private readonly logins: Logins;
  private readonly limit: WaitLimit;
  private readonly uploaders = new WeakMap<Link, Uploader>();
  /** The accounts that are left to try, each with the boards of its lab that have failed. */
  private readonly left: Map<string, string[]>;
  private current?: { readonly turn: RemoteTurn; board?: BoardDescription };
  private lastFault?: unknown;

  constructor(
    private readonly scope: Scope,
    private readonly request: LabRequest,
    private readonly waiting: Waiting,
  ) {
    const { boards, waitSeconds } = request;
    this.isSeveral = boards.length > 1;
    this.logins = new Logins(scope, this.isSeveral, request.ownShell);
    this.limit = new WaitLimit(boards, waitSeconds);
    const shunned = waiting.faults?.shunned() ?? [];
    const sound = boards.filter((name) => !shunned.includes(name));
    const skippedIn = (name: string): string[] => [
      ...(request.place?.skipped ?? []),
      ...accountsBeside(name, shunned),
    ];
    this.left = new Map((sound.length > 0 ? sound : boards).map((name) => [name, skippedIn(name)]));
    scope.defer(() => waiting.forwarder.use(undefined));
  }

  async take(): Promise<Target> {
    const target = await this.takeNext()
      .then(labTarget)
      .catch(async (error: unknown) => {
        // Our caller has no target yet, by which to report this.
        if (error instanceof Failure) await this.current?.turn.reportExit?.(error.status);
        if (await this.replace(error)) return undefined;
        if (!this.lastFault || error instanceof WaitExpired) throw error;
        this.scope.io.say(causeOf(error));
        throw labFault(`no other board could take over after: ${causeOf(this.lastFault)}`);
      });
    return target ?? this.take();
  }

  async replace(error: unknown): Promise<boolean> {
    const { turn, board } = this.current ?? {};
    this.current = undefined;
    this.waiting.forwarder.use(undefined);
    if (!turn || !isLabFault(error) || this.scope.signal.aborted) return false;
    await reportFault(turn, error);
    // To wait for another board while the job holds some could deadlock.
    if (this.request.place) return false;
    const { name } = turn.link;
    if (!turn.isInLab) this.waiting.faults?.onFault(name);
    else if (turn.account) this.waiting.faults?.onFault(withAccount(name, turn.account));
    if (turn.isInLab && turn.account !== undefined) this.left.get(name)?.push(turn.account);
    else this.left.delete(name);
    if (this.left.size === 0) return false;
    this.scope.io.say(`${error.message}; leaving ${board?.name ?? 'that board'} for another`);
    await turn.leave();
    this.lastFault = error;
    return true;
  }

  private async takeNext(): Promise<LabParts> {
    this.limit.resume();
    this.waiting.beforeLogins();
    const [only = ''] = this.left.keys();
    const { turn, granted } = await (this.isSeveral ? this.search() : this.join(only));
    this.current = { turn };
    // A lab describes its board only in our turn, and --wait may run out first.
    const describing = turn.describe();
    const board = await Promise.race([describing, granted.then(() => describing)]);
    this.current.board = board;
    if (this.isSeveral || turn.isInLab) this.scope.io.say(`using ${board.name}`);
    const { forwarder } = this.waiting;
    return { turn, granted, board, forwarder, uploader: this.uploaderFor(turn.link) };
  }

  private uploaderFor(link: Link): Uploader {
    const uploader = this.uploaders.get(link) ?? new Uploader(link, this.request.rsyncFlags);
    this.uploaders.set(link, uploader);
    return uploader;
  }

  /** Asks in the best way that the account's shell knows. */
  private async askForTurn(link: Link, isShShell: boolean): Promise<RemoteTurn> {
    const { tags, place, uploadBytes, label, isInBatch } = this.request;
    const prefix = this.isSeveral ? `${link.name}: ` : '';
    const report = (line: string): void => this.waiting.report(prefix + line);
    const hasRivals = this.isSeveral;
    const skipped = this.left.get(link.name) ?? [];
    const options = {
      tags,
      skipped,
      hasRivals,
      jobFlag: place?.flag,
      uploadBytes,
      label,
      isInBatch,
    };
    const session = !isShShell && (await startSession(link, options, report));
    if (session) return session;
    if (tags.length > 0) {
      const flashes = tags.some((tag) => tag.startsWith(flashTag('')));
      const wanted = tags.includes(ROOT_TAG) ? 'serve a root' : flashes ? 'flash' : 'have tags';
      const cause = `its shell is too old to ${wanted}; ask its admin to upgrade novaboot`;
      throw new RemoteFailure(link.name, cause, ExitStatus.usage);
    }
    return new ShShellTurn(link, report);
  }

  private async join(name: string): Promise<Pick<LabParts, 'turn' | 'granted'>> {
    const { link } = await this.logins.connect(name);
    const asking = this.askForTurn(link, false);
    // The upload does not wait for the shell's greeting, so the server starts both shells at once.
    void this.uploaderFor(link).startEarly(this.waiting.files);
    const turn = await asking;
    void turn.queued.then(this.waiting.onQueued);
    const granted = this.limit.bound(turn.queued, turn.granted, () => turn.isRestoring === true);
    return { turn, granted };
  }

  private async search(): Promise<Pick<LabParts, 'turn' | 'granted'>> {
    // Accounts share no files, so each needs its own upload. They go one at a time: to the first
    // board that we wait for, and to any other once we are next there.
    let uploads: Promise<void> | undefined;
    let isOver = false;
    const uploadTo = ({ link }: RemoteTurn): void => {
      const start = (): Promise<void> | undefined =>
        isOver ? undefined : this.uploaderFor(link).startEarly(this.waiting.files);
      uploads = (uploads ?? Promise.resolve()).then(start);
    };
    const search = new Search({
      io: this.scope.io,
      names: [...this.left.keys()],
      tags: this.request.tags,
      logins: this.logins,
      askForTurn: (link, isShShell) => this.askForTurn(link, isShShell),
      onQueued: (turn) => {
        if (!turn.install) return;
        if (uploads) void turn.next.then(() => uploadTo(turn));
        else uploadTo(turn);
      },
    });
    void search.queued.then(() => isOver || this.waiting.onQueued());
    const turn = await this.limit
      .bound(search.queued, search.found, () => search.settleForRestoring())
      .finally(() => (isOver = true));
    const othersClosed = this.logins.closeAllBut(turn.link, search.withdrawAllBut(turn));
    this.scope.defer(() => othersClosed);
    return { turn, granted: turn.granted };
  }
}
