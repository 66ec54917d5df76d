// Where a console's output goes: the user's screen, and the log.
import { isLineOpen, noteConsoleText } from '../ground/messages.ts';
import { Concealer } from './concealer.ts';
import type { LogFile } from './log-file.ts';

export interface DisplayRequest {
  readonly screen: NodeJS.WriteStream & { readonly fd: number };
  readonly log?: LogFile;
  readonly endsWithNewline: boolean;
}

export class Display {
  private readonly forScreen = new Concealer();
  private readonly forLog = new Concealer();

  constructor(private readonly request: DisplayRequest) {}

  /** Returns false if the screen has fallen behind. */
  print(bytes: string): boolean {
    return this.write(this.forScreen.pass(bytes));
  }

  log(bytes: string): void {
    this.request.log?.write(this.forLog.pass(bytes));
  }

  /** Masks `secret` from here on, in place of an earlier one. '' masks nothing. */
  conceal(secret: string): void {
    this.write(this.forScreen.replaceSecret(secret));
    this.request.log?.write(this.forLog.replaceSecret(secret));
  }

  end(): void {
    this.conceal('');
    const { screen, endsWithNewline } = this.request;
    // On stderr, our last message is still to come.
    if (isLineOpen() && (endsWithNewline || screen === process.stderr)) this.write('\n');
  }

  private write(bytes: string): boolean {
    const { screen } = this.request;
    noteConsoleText(screen.fd, bytes);
    return bytes === '' || screen.write(bytes, 'latin1');
  }
}
