// Answers getty and login.
import { toBytes } from '../../../text/bytes.ts';
import { Failure } from '../../../text/failure.ts';
import type { BoardConsole } from '../../console/console.ts';
import { ExitStatus } from '../../runtime/exit-status.ts';
import type { Credentials } from '../../options/requests/system.ts';

/** A line may lose a byte once. A third wrong password would lock the account. */
const PASSWORD_TRIES = 2;
const NAME_TRIES = 4;

export class Login {
  /** The name has been typed, and no password yet. */
  isPasswordDue = false;
  private names = 0;
  private passwords = 0;
  private isConcealing = false;
  private hasDismissedPrompt = false;

  constructor(
    private readonly console: BoardConsole,
    private readonly account: Credentials,
  ) {}

  /** getty learns from the CR how the terminal ends its lines. */
  typeName(): void {
    if (this.names === NAME_TRIES || this.passwords === PASSWORD_TRIES) throw this.refusal();
    this.names++;
    [this.isPasswordDue, this.hasDismissedPrompt] = [true, false];
    this.console.send(`${toBytes(this.account.user)}\r`);
  }

  /** A second Enter might confirm an empty password as the new one. */
  get mayTypePassword(): boolean {
    return this.isPasswordDue || !this.hasDismissedPrompt;
  }

  /** A prompt that our name has not called up gets no password, but Enter, to get back to login. */
  typePassword(): void {
    this.hasDismissedPrompt = true;
    const password = this.isPasswordDue ? (this.account.password ?? '') : '';
    if (this.isPasswordDue) this.passwords++;
    this.isPasswordDue = false;
    if (password !== '' && !this.isConcealing) this.console.display.conceal(password);
    this.isConcealing ||= password !== '';
    this.console.sendUntraced(`${toBytes(password)}\r`);
  }

  /** Some login programs prompt before they turn the echo off, which can then show a password. */
  withoutPassword(text: string): string {
    const { password } = this.account;
    return password && this.isConcealing ? text.replaceAll(toBytes(password), '***') : text;
  }

  finish(): void {
    this.console.display.conceal('');
    this.isConcealing = false;
  }

  private refusal(): Failure {
    const { user, password } = this.account;
    const advice =
      password === undefined && this.passwords > 0
        ? 'it wants a password: set NOVABOOT_PASSWORD, or give --login=USER:PASSWORD'
        : 'check --login and NOVABOOT_PASSWORD';
    return new Failure(`the board refused the login of ${user}; ${advice}`, ExitStatus.bootFailed);
  }
}
