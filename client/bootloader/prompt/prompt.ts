// Recognises the bootloader's prompt, of which we may have been given only the end.
import { toBytes } from '../../../text/bytes.ts';
import { withoutEscapes } from '../../console/escapes.ts';
import type { Dialect } from './dialect.ts';

export class Prompt {
  private readonly given: string;
  /** The prompt as the board has shown it. */
  private whole?: string;

  constructor(private readonly dialect: Dialect) {
    this.given = withoutEscapes(toBytes(dialect.prompt));
  }

  /** As much of it as we know, without the blanks at its end. */
  get text(): string {
    return (this.whole ?? this.given).trimEnd();
  }

  /** Whether a line begins with the prompt. One given as `#` or `>` must be learnt first. */
  begins(line: string): boolean {
    if (this.dialect.usualPrompt?.test(line)) return true;
    const text = this.whole ?? (this.given.trim().length > 1 ? this.given : undefined);
    return text !== undefined && line.startsWith(text);
  }

  /** Whether a line ends with the prompt. That counts only after a pause: `==> 4f2a` is none. */
  ends(line: string): boolean {
    return (
      line.trim() !== '' && line.trimEnd().endsWith(this.text) && !this.dialect.progress.test(line)
    );
  }

  /** The output that a command has left on the prompt's line. */
  textBefore(line: string): string {
    if (this.begins(line)) return '';
    return line.slice(0, Math.max(0, line.lastIndexOf(this.text)));
  }

  /** Takes the line on which the board's first prompt stands. */
  learn(line: string): void {
    if (this.begins(line)) return;
    const isOnlyPrompt = !/\s/.test(line.trim()) || this.given.trim().length <= 1;
    const blanks = this.given.slice(this.given.trimEnd().length);
    if (isOnlyPrompt) this.whole = line.trimEnd() + blanks;
  }
}
