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
  /** `send` types bytes. After 'done', no rule matches any more. */
  react(match: Match, send: (bytes: string) => void): Promise<'continue' | 'done'>;
}
