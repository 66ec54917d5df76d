// Finds the agent's replies, <TOKEN:BODY> and a line end, in the text around them. The token is
// random, and is never typed next to its bracket, so no echo or old log looks like a reply.

export interface Reply {
  readonly kind: 'reply';
  readonly body: string;
  /** What the line, and whatever carries it, have made of a newline. */
  readonly lineEnd: string;
}

export interface Text {
  readonly kind: 'text';
  /** Its lines end in LF. */
  readonly bytes: string;
}

const LONGEST_BODY = 300;

export class ReplyFinder {
  /** Set it only if the line itself adds no CR. */
  keepsReturns = false;
  private readonly opening: string;
  private readonly reply: RegExp;
  private held = '';

  constructor(token: string) {
    this.opening = `<${token}:`;
    this.reply = new RegExp(`${this.opening}([^<>\\n]{0,${LONGEST_BODY}})>(\\r*\\n)`, 'g');
  }

  push(bytes: string): (Reply | Text)[] {
    const text = this.held + bytes;
    const found: (Reply | Text)[] = [];
    const addText = (part: string): void => {
      const bytes = this.keepsReturns ? part : part.replace(/\r{1,3}\n/g, '\n');
      if (bytes !== '') found.push({ kind: 'text', bytes });
    };
    let done = 0;
    for (const { 0: whole, 1: body = '', 2: lineEnd = '', index } of text.matchAll(this.reply)) {
      addText(text.slice(done, index));
      found.push({ kind: 'reply', body, lineEnd });
      done = index + whole.length;
    }
    const rest = text.slice(done);
    const doubtFrom = this.unfinishedReplyIn(rest) ?? rest.search(/\r{0,3}$/);
    addText(rest.slice(0, doubtFrom));
    this.held = rest.slice(doubtFrom);
    return found;
  }

  /** Gives up the text that might have become a reply or a line end. */
  flush(): string {
    const { held } = this;
    this.held = '';
    return held;
  }

  private unfinishedReplyIn(text: string): number | undefined {
    const start = text.lastIndexOf('<');
    if (start < 0) return undefined;
    const tail = text.slice(start);
    const isOpen = tail.startsWith(this.opening) && !tail.includes('\n');
    const mayGrow = isOpen ? tail.length < 2 * LONGEST_BODY : this.opening.startsWith(tail);
    return mayGrow ? start : undefined;
  }
}
