// Answers getty and login.
import { toBytes } from '../../../text/bytes.ts';
import { Failure } from '../../../text/failure.ts';
import type { Dialogue } from '../../console/dialogue.ts';
import { ExitStatus } from '../../ground/exit-status.ts';
import type { Account } from '../../options/requests/system.ts';

/** A line may lose a byte once. A third wrong password would lock the account. */
const PASSWORD_TRIES = 2;
const NAME_TRIES = 4;

export class Login {
  /** The name has been typed, and no password yet. */
  isPasswordDue = false;
  private names = 0;
  private passwords = 0;
  private stopConcealing?: () => void;

  constructor(
    private readonly dialogue: Dialogue,
    private readonly account: Account,
  ) {}

  /** getty learns from the CR how the terminal ends its lines. */
  typeName(): void {
    if (this.names === NAME_TRIES || this.passwords === PASSWORD_TRIES) throw this.refusal();
    this.names++;
    this.isPasswordDue = true;
    this.dialogue.send(`${toBytes(this.account.user)}\r`);
  }

  /** A prompt that our name has not called up gets no password. */
  typePassword(): void {
    const password = this.isPasswordDue ? (this.account.password ?? '') : '';
    if (this.isPasswordDue) this.passwords++;
    this.isPasswordDue = false;
    if (password !== '') this.stopConcealing ??= this.dialogue.conceal(password);
    this.dialogue.sendUntraced(`${toBytes(password)}\r`);
  }

  /** Some login programs prompt before they turn the echo off, which can then show a password. */
  withoutPassword(text: string): string {
    const { password } = this.account;
    return password && this.stopConcealing ? text.replaceAll(toBytes(password), '***') : text;
  }

  finish(): void {
    this.stopConcealing?.();
    this.stopConcealing = undefined;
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
