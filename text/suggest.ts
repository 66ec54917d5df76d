import { closest, distance } from 'fastest-levenshtein';

/** Returns "; did you mean X?" for a likely typing error, and otherwise nothing. */
export function suggestion(word: string, known: readonly string[], prefix: string = ''): string {
  if (known.length === 0 || word.length > 64) return '';
  const best = closest(word.toLowerCase(), known);
  const isClose = distance(word.toLowerCase(), best) <= Math.min(2, Math.floor(word.length / 2));
  return isClose ? `; did you mean ${prefix}${best}?` : '';
}
