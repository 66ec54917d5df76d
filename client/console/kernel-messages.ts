// Takes the kernel's messages out of console text. One may begin anywhere, even inside a word.

export interface Piece {
  readonly kind: 'text' | 'kernel';
  readonly bytes: string;
}

const STAMP = /\[ *\d+\.\d{6}\]/g;
const UNFINISHED_STAMP = /\[ *(\d+(\.\d{0,6})?)?$/;
/** No kernel prints a longer line. */
const LONGEST_MESSAGE = 2048;

/** Where the stamps in the last LONGEST_MESSAGE bytes of `line` begin. */
function stampsIn(line: string): number[] {
  if (!line.includes('[')) return [];
  const from = Math.max(0, line.length - LONGEST_MESSAGE);
  return [...line.slice(from).matchAll(STAMP)].map(({ index }) => from + index);
}

export class KernelSieve {
  /** While only the kernel ends its lines like this, the output of dmesg is told from it. */
  kernelLineEnd = '\n';
  private held = '';

  /** The result, joined, does not depend on how the text is split. */
  push(bytes: string): Piece[] {
    const lines = (this.held + bytes).split(/(?<=\n)/);
    const rest = lines.at(-1)?.endsWith('\n') ? '' : (lines.pop() ?? '');
    const doubtFrom = stampsIn(rest)[0] ?? UNFINISHED_STAMP.exec(rest)?.index ?? rest.length;
    this.held = rest.slice(doubtFrom);
    const pieces = lines.flatMap((line) => this.split(line));
    pieces.push({ kind: 'text', bytes: rest.slice(0, doubtFrom) });
    return pieces.filter((piece) => piece.bytes !== '');
  }

  /** Gives up the text that might have become a message. */
  flush(): string {
    const { held } = this;
    this.held = '';
    return held;
  }

  private split(line: string): Piece[] {
    // An earlier stamp belongs to the line of dmesg that the message has cut.
    const start = line.endsWith(this.kernelLineEnd) ? stampsIn(line).at(-1) : undefined;
    if (start === undefined) return [{ kind: 'text', bytes: line }];
    return [
      { kind: 'text', bytes: line.slice(0, start) },
      { kind: 'kernel', bytes: line.slice(start) },
    ];
  }
}
