import type { Pattern } from './rule.ts';

export interface Hit<T> {
  readonly start: number;
  readonly end: number;
  readonly groups: readonly (string | undefined)[];
  readonly value: T;
}

/** Looks for something in the unread console text. */
export type Matcher<T> = (text: string) => Hit<T> | undefined;

export function matching<const T>(pattern: Pattern, value: T): Matcher<T> {
  return (text) => {
    if (typeof pattern === 'string') {
      const start = text.indexOf(pattern);
      return start < 0 ? undefined : { start, end: start + pattern.length, groups: [], value };
    }
    const match = pattern.exec(text);
    if (!match) return undefined;
    return {
      start: match.index,
      end: match.index + match[0].length,
      groups: match.slice(1),
      value,
    };
  };
}

/** The hit that starts first, so that the result does not depend on how reads were split. */
export function earliest<T>(matchers: readonly Matcher<T>[]): Matcher<T> {
  return (text) => {
    let best: Hit<T> | undefined;
    for (const matcher of matchers) {
      const hit = matcher(text);
      if (hit && (!best || hit.start < best.start)) best = hit;
    }
    return best;
  };
}
