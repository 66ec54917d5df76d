// The held board's console, lent to one run at a time. Between runs its output is dropped.
import { PassThrough } from 'node:stream';
import type { Failure } from '../../../../text/failure.ts';
import type { TargetConsole } from '../../target.ts';

export class SharedConsole {
  /** Resolves after the last byte has gone to the borrower: to the reason, if the console broke. */
  readonly closed: Promise<Failure | undefined>;
  private noteClosed: (reason: Promise<Failure | undefined>) => void = () => {};
  private console?: TargetConsole;
  private borrower?: PassThrough;

  constructor() {
    this.closed = new Promise((resolve) => (this.noteClosed = resolve));
  }

  /** Takes the console that has just opened, and lends it for the first time. */
  begin(console: TargetConsole): TargetConsole {
    const { output } = (this.console = console);
    output.on('data', (chunk: Buffer) => {
      if (this.borrower?.write(chunk) === false) output.pause();
    });
    const end = (): void => {
      this.borrower?.end();
      this.noteClosed(console.closed);
    };
    output.on('end', end).on('error', end);
    return this.lend();
  }

  lend(): TargetConsole {
    const { console } = this;
    if (!console) throw new Error('the console is lent before it has opened');
    this.borrower = new PassThrough().on('drain', () => console.output.resume());
    return { ...console, output: this.borrower };
  }

  takeBack(): void {
    this.borrower = undefined;
    this.console?.output.resume();
  }
}
