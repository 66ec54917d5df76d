// What one waiter knows of one board.
import { type Published, readPublished } from '../lease/published.ts';
import { type Candidate, suits, type Wish } from './wish.ts';

export class BoardView {
  private answer?: Published;
  private fault?: string;
  private isKicked = false;

  constructor(
    private readonly name: string,
    private readonly wish: Wish,
  ) {}

  /** A board that has said nothing is taken for open, until a probe says otherwise. */
  get candidate(): Candidate {
    const said = readPublished(this.name) ?? this.answer ?? { tags: [], closed: null };
    const kick = this.isKicked ? 'its admin has kicked you from its queue' : undefined;
    return { ...said, name: this.name, closed: kick ?? this.fault ?? said.closed };
  }

  get suits(): boolean {
    return suits(this.candidate, this.wish);
  }

  /** It counts where the board cannot publish, as on a full disk. */
  noteAnswer(answer: Published): void {
    this.answer = answer;
  }

  /** Why the lab cannot use the board. Undefined gives the board another chance. */
  noteFault(cause: string | undefined): void {
    this.fault = cause;
  }

  noteKick(): void {
    this.isKicked = true;
  }
}
