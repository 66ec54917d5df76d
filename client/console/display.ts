// Where a console's output goes: the user's screen, and the log.
import { Concealer } from '../../text/concealer.ts';
import { distinctPasswords } from '../../text/passwords.ts';
import type { Io, Screen } from '../runtime/io.ts';
import type { LogFile } from './log-file.ts';

export interface DisplayOptions {
  readonly screen: Screen;
  readonly log?: LogFile;
  readonly endsWithNewline: boolean;
}

export class Display {
  private readonly forScreen = new Concealer();
  private readonly forLog = new Concealer();
  private hasEnded = false;

  /** `onRoom` is called with false when the screen falls behind, and with true when it catches up. */
  constructor(
    private readonly io: Io,
    private readonly options: DisplayOptions,
    private readonly onRoom: (hasRoom: boolean) => void,
  ) {
    // A screen that fails, as a file on a full disk does, will never drain.
    options.screen.on('drain', this.noteDrained).on('error', this.noteDrained);
    this.conceal([]);
  }

  print(bytes: string): void {
    if (!this.hasEnded) this.write(this.forScreen.pass(bytes));
  }

  log(bytes: string): void {
    if (!this.hasEnded) this.options.log?.write(this.forLog.pass(bytes));
  }

  /** Fails if the log could not be written. */
  checkLog(): void {
    if (this.options.log?.failure) throw this.options.log.failure;
  }

  /** Masks these bytes, in place of earlier ones, beside the passwords that are always masked. */
  conceal(secrets: readonly string[]): void {
    const all = [...secrets, ...distinctPasswords()];
    // A mask holds back what may be the start of a secret, and so the echo of someone's key.
    this.replaceSecrets(this.options.screen.isTTY ? secrets : all, all);
  }

  /** Someone else is about to write to the screen. */
  pause(): void {
    this.io.endLine(this.options.screen);
  }

  end(): void {
    if (this.hasEnded) return;
    this.hasEnded = true;
    this.replaceSecrets([], []);
    const { screen, endsWithNewline } = this.options;
    // On stderr, our last message is still to come.
    if (endsWithNewline || screen === this.io.stderr) this.io.endLine(screen);
    screen.off('drain', this.noteDrained).off('error', this.noteDrained);
    this.noteDrained();
  }

  private readonly noteDrained = (): void => this.onRoom(true);

  private replaceSecrets(onScreen: readonly string[], inLog: readonly string[]): void {
    this.write(this.forScreen.replaceSecrets(...onScreen));
    this.options.log?.write(this.forLog.replaceSecrets(...inLog));
  }

  private write(bytes: string): void {
    if (this.io.isQuiet) this.io.holdBack(bytes);
    else if (!this.io.print(this.options.screen, bytes)) this.onRoom(false);
  }
}
