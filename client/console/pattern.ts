// Searching console text. Text is bytes, one character each.

/** Literal bytes, or a regular expression over bytes without the g and y flags. */
export type Pattern = string | RegExp;

export interface Match {
  readonly before: string;
  readonly text: string;
  readonly after: string;
  readonly groups: readonly (string | undefined)[];
}

/** An answer to console output: `--expect` with its `--send`, or part of an `--expect-raw`. */
export interface Rule {
  readonly pattern: Pattern;
  /** Those in its answer that we know of, whatever the board has asked. */
  readonly passwords?: readonly string[];
  /** --debug does not show its answer. */
  readonly isUntraced?: boolean;
  /** `send` types bytes. After 'done', no rule matches any more. */
  react(match: Match, send: (bytes: string) => void): Promise<'continue' | 'done'>;
}

/** How far back a match may begin in text that has been searched already. */
export const LOOK_BACK_BYTES = 16 << 10;

export function findMatch(pattern: Pattern, text: string): Match | undefined {
  const found = typeof pattern === 'string' ? undefined : pattern.exec(text);
  const start = typeof pattern === 'string' ? text.indexOf(pattern) : (found?.index ?? -1);
  if (start < 0) return undefined;
  const [whole = '', ...groups] = found ?? [String(pattern)];
  return {
    before: text.slice(0, start),
    text: whole,
    after: text.slice(start + whole.length),
    groups,
  };
}

/** At most the last `bytes` of `text`. */
export function lastPart(text: string, bytes: number): string {
  if (text.length <= bytes) return text;
  // `^` matches where the text begins, so the cut goes at the start of a line if one is near.
  const lineStart = text.indexOf('\n', text.length - bytes) + 1;
  const isNear = lineStart > 0 && text.length - lineStart >= bytes / 2;
  return text.slice(isNear ? lineStart : -bytes);
}
