/** A reading position in a text. */
export class Scanner {
  private position = 0;

  constructor(private readonly text: string) {}

  get atEnd(): boolean {
    return this.position >= this.text.length;
  }

  /** Moves past a match of the sticky `pattern`, if one starts here. */
  take(pattern: RegExp): RegExpExecArray | undefined {
    pattern.lastIndex = this.position;
    const match = pattern.exec(this.text);
    if (match) this.position = pattern.lastIndex;
    return match ?? undefined;
  }

  /** Moves past one character. At the end, returns the empty string. */
  next(): string {
    return this.text.charAt(this.position++);
  }
}
