// The console's recent output, as the user's patterns search it. Places count from its first byte.
import {
  findMatch,
  lastPart,
  LOOK_BACK_BYTES,
  type Match,
  type Pattern,
} from '../../console/pattern.ts';
import { Echoes } from './echoes.ts';
import { type TextView, viewsOf } from './views.ts';

export interface Sighting<T> {
  readonly of: T;
  readonly start: number;
  readonly end: number;
  /** In the view in which it matched. */
  readonly match: Match;
}

export class Transcript {
  private readonly echoes = new Echoes();
  private text = '';
  private offset = 0;
  private cached?: { readonly from: number; readonly views: readonly TextView[] };

  get end(): number {
    return this.offset + this.text.length;
  }

  append(bytes: string): void {
    this.text += bytes;
    this.cached = undefined;
  }

  /** Call it once all that has come has been searched. */
  dropOldText(): void {
    const { end } = this;
    this.text = lastPart(this.text, LOOK_BACK_BYTES);
    this.offset = end - this.text.length;
    this.cached = undefined;
  }

  /** Its echo will match nothing. */
  noteTyped(bytes: string, isKeyboard: boolean): void {
    this.echoes.noteTyped(bytes, this.end, isKeyboard);
  }

  /** All that has come since the start of the line that holds `place`. */
  sinceLineOf(place: number): string {
    return this.text.slice(this.text.slice(0, place - this.offset).lastIndexOf('\n') + 1);
  }

  /** The match that starts first, so that the result does not depend on how reads were split. */
  find<T extends { pattern: Pattern }>(sought: readonly T[], since = 0): Sighting<T> | undefined {
    const from = Math.max(since, this.offset);
    if (sought.length === 0 || from > this.end) return undefined;
    const sightings = sought.flatMap((one) =>
      this.viewsFrom(from).flatMap((view) => this.sight(one, view, from) ?? []),
    );
    return sightings.sort((one, other) => one.start - other.start)[0];
  }

  private viewsFrom(from: number): readonly TextView[] {
    if (this.cached?.from !== from) {
      const text = this.echoes.blankOut(this.text, this.offset).slice(from - this.offset);
      const { raw, plain, mended, messages } = viewsOf(text);
      this.cached = { from, views: [...new Set([raw, plain, mended, messages])] };
    }
    return this.cached.views;
  }

  private sight<T extends { pattern: Pattern }>(
    of: T,
    view: TextView,
    from: number,
  ): Sighting<T> | undefined {
    const found = findMatch(of.pattern, view.text);
    if (!found) return undefined;
    const { before, text } = found;
    const start = from + view.origin(before.length);
    const end = text === '' ? start : from + view.origin(before.length + text.length - 1) + 1;
    // A Perl callback may read the text around its match, echo and all.
    const around = (one: number, other?: number): string =>
      this.text.slice(one - this.offset, other === undefined ? other : other - this.offset);
    const match = { ...found, before: around(from, start), after: around(end) };
    return { of, start, end, match };
  }
}
