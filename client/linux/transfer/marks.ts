// Cuts a stream of bytes at the marks in it. A mark is random, so no data holds one.

export class MarkCutter {
  private readonly mark: Buffer;
  marks = 0;
  /** It may be how a mark begins. */
  private held: Buffer = Buffer.alloc(0);

  /** `onData` is told how many marks have come before its bytes, which may be none. */
  constructor(
    mark: string,
    private readonly onData: (bytes: Buffer, marks: number) => void,
  ) {
    this.mark = Buffer.from(mark);
  }

  push(chunk: Buffer): void {
    const { mark } = this;
    let bytes = this.held.length > 0 ? Buffer.concat([this.held, chunk]) : chunk;
    for (let at = bytes.indexOf(mark); at >= 0; at = bytes.indexOf(mark)) {
      this.onData(bytes.subarray(0, at), this.marks++);
      bytes = bytes.subarray(at + mark.length);
    }
    let length = Math.min(mark.length - 1, bytes.length);
    while (length > 0 && mark.compare(bytes, bytes.length - length, bytes.length, 0, length) !== 0)
      length--;
    this.held = bytes.subarray(bytes.length - length);
    if (bytes.length > length) this.onData(bytes.subarray(0, bytes.length - length), this.marks);
  }
}
