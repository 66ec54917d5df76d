// What the board prints while it serves a request: encoded data, errors, other programs' lines.
import type { SystemConsole } from '../console/system-console.ts';

/** Lines of base64 or of od, and the echo of requests where stty is missing. */
const PART_OF_THE_DIALOGUE = /^(\S*|#.*|( +[\da-f]{2})+ *)$/;

export function isRemark(line: string): boolean {
  return !PART_OF_THE_DIALOGUE.test(line);
}

export class Remarks {
  readonly lines: string[] = [];
  private partial = '';

  constructor(private readonly console: SystemConsole) {}

  add(bytes: string): void {
    const lines = (this.partial + bytes).split('\n');
    this.partial = lines.pop() ?? '';
    for (const line of lines) {
      this.lines.push(line);
      if (isRemark(line)) this.console.show(`${line}\n`);
    }
  }

  finish(): void {
    if (this.partial !== '') this.add('\n');
  }
}
