// The boards and labs of one --ssh: hands out a seat, and another after a board has failed us.
import type { LabRequest } from '../../../options/requests/lab.ts';
import { onCleanup } from '../../../ground/cleanup.ts';
import { say } from '../../../ground/messages.ts';
import type { FileSet } from '../../target.ts';
import type { Link } from '../link/link.ts';
import { Logins } from '../login/logins.ts';
import { requestSeat } from '../seat/request-seat.ts';
import { Search } from './search.ts';
import type { QueueReport, Seat, SeatSource, TakenSeat } from '../seat/seat.ts';
import { Uploader } from '../seat/uploader.ts';
import { WaitLimit } from '../seat/wait-limit.ts';

export interface Waiting {
  /** What every board needs, and so can be uploaded before one is ours. */
  readonly files: readonly FileSet[];
  readonly report: QueueReport;
  /** From this call to the next of `beforeLogins`, ssh asks nothing on the terminal. */
  readonly onQueued: () => void;
  readonly beforeLogins: () => void;
}

export class Pool implements SeatSource {
  private readonly isSeveral: boolean;
  private readonly logins: Logins;
  private readonly limit: WaitLimit;
  private readonly uploaders = new WeakMap<Link, Uploader>();
  /** The accounts that are left to try, each with the boards of its lab that have failed. */
  private readonly left: Map<string, string[]>;

  constructor(
    private readonly request: LabRequest,
    private readonly waiting: Waiting,
  ) {
    const { boards, waitSeconds } = request;
    this.isSeveral = boards.length > 1;
    this.logins = new Logins(this.isSeveral);
    this.limit = new WaitLimit(boards, waitSeconds);
    this.left = new Map(boards.map((name) => [name, []]));
  }

  async take(): Promise<TakenSeat> {
    this.limit.resume();
    this.waiting.beforeLogins();
    const [only = ''] = this.left.keys();
    const { seat, turn } = await (this.isSeveral ? this.search() : this.join(only));
    const describe = async (): ReturnType<Seat['describe']> => {
      // A lab describes its board only in our turn, and --wait may run out first.
      const describing = seat.describe();
      const board = await Promise.race([describing, turn.then(() => describing)]);
      if (this.isSeveral || seat.isInLab) say(`using ${board.name}`);
      return board;
    };
    turn.catch(() => {});
    const deploy = (sets: readonly FileSet[]): Promise<void> =>
      this.uploaderFor(seat.link).deliver(sets, seat);
    const uploadEarly = (sets: readonly FileSet[]): void => {
      if (seat.install) void this.uploaderFor(seat.link).startEarly(sets);
    };
    return { seat, turn, describe, uploadEarly, deploy };
  }

  strikeOff(seat: Seat): boolean {
    const { name } = seat.link;
    if (seat.isInLab && seat.account !== undefined) this.left.get(name)?.push(seat.account);
    else this.left.delete(name);
    return this.left.size > 0;
  }

  private uploaderFor(link: Link): Uploader {
    const uploader = this.uploaders.get(link) ?? new Uploader(link, this.request.rsyncFlags);
    this.uploaders.set(link, uploader);
    return uploader;
  }

  private requestSeat(link: Link, isShShell: boolean): Promise<Seat> {
    const label = this.isSeveral ? `${link.name}: ` : '';
    return requestSeat(link, {
      tags: this.request.tags,
      skipped: this.left.get(link.name) ?? [],
      hasRivals: this.isSeveral,
      isShShell,
      report: (line) => this.waiting.report(label + line),
    });
  }

  private async join(name: string): Promise<Pick<TakenSeat, 'seat' | 'turn'>> {
    const { link } = await this.logins.connect(name);
    const seating = this.requestSeat(link, false);
    // The upload does not wait for the shell's greeting, so the server starts both shells at once.
    void this.uploaderFor(link).startEarly(this.waiting.files);
    const seat = await seating;
    void seat.queued.then(this.waiting.onQueued);
    return { seat, turn: this.limit.bound(seat.queued, seat.granted) };
  }

  private async search(): Promise<Pick<TakenSeat, 'seat' | 'turn'>> {
    // Accounts share no files, so each needs its own upload. They go one at a time: to the first
    // board that we wait for, and to any other once we are next there.
    let uploads: Promise<void> | undefined;
    let isOver = false;
    const uploadTo = ({ link }: Seat): void => {
      const start = (): Promise<void> | undefined =>
        isOver ? undefined : this.uploaderFor(link).startEarly(this.waiting.files);
      uploads = (uploads ?? Promise.resolve()).then(start);
    };
    const search = new Search({
      names: [...this.left.keys()],
      tags: this.request.tags,
      logins: this.logins,
      requestSeat: ({ link }, isShShell) => this.requestSeat(link, isShShell),
      onQueued: (seat) => {
        if (!seat.install) return;
        if (uploads) void seat.next.then(() => uploadTo(seat));
        else uploadTo(seat);
      },
    });
    void search.queued.then(() => isOver || this.waiting.onQueued());
    const { seat, connection } = await this.limit
      .bound(search.queued, search.found)
      .finally(() => (isOver = true));
    const othersClosed = this.logins.closeAllBut(connection);
    onCleanup(() => othersClosed);
    return { seat, turn: Promise.resolve() };
  }
}
