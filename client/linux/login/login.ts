// Answers getty, login and sulogin.
import { toBytes } from '../../../text/bytes.ts';
import { Failure } from '../../../text/failure.ts';
import { ExitStatus } from '../../runtime/exit-status.ts';
import type { Credentials } from '../../options/requests/system.ts';
import type { ShellConsole } from '../agent/shell-console.ts';

/** A line may lose a byte once. A third wrong password would lock the account. */
const PASSWORD_TRIES = 2;
const NAME_TRIES = 4;

export class Login {
  /** The name has been typed, and no password yet. */
  isPasswordDue = false;
  /** A password has been typed, and its line has not been shown yet. */
  awaitsEcho = false;
  private names = 0;
  private passwords = 0;
  private hasDismissedPrompt = false;

  constructor(
    private readonly console: ShellConsole,
    private readonly account: Credentials,
  ) {}

  /** getty learns from the CR how the terminal ends its lines. */
  async typeName(): Promise<void> {
    if (this.names === NAME_TRIES || this.passwords === PASSWORD_TRIES) throw this.refusal();
    this.names++;
    this.isPasswordDue = true;
    this.hasDismissedPrompt = false;
    await this.console.typeCredential(`${toBytes(this.account.user)}\r`);
  }

  /** A second Enter might confirm an empty password as the new one. */
  get mayTypePassword(): boolean {
    return this.isPasswordDue || !this.hasDismissedPrompt;
  }

  /** A prompt that our name has not called up gets no password, but Enter, to get back to login. */
  async typePassword(): Promise<void> {
    this.hasDismissedPrompt = true;
    const password = this.isPasswordDue ? (this.account.password ?? '') : '';
    if (this.isPasswordDue) this.passwords++;
    this.isPasswordDue = false;
    // Some login programs prompt before they turn the echo off.
    this.awaitsEcho = password !== '';
    if (this.awaitsEcho) this.console.raw.maskEcho([password]);
    await this.console.typeCredential(`${toBytes(password)}\r`);
  }

  /** sulogin, as in systemd's emergency mode, asks for no name. */
  async typeRootPassword(): Promise<void> {
    const { user, password } = this.account;
    if (user !== 'root' || password === undefined || this.passwords === PASSWORD_TRIES) {
      const advice =
        this.passwords > 0
          ? 'it has refused ours'
          : 'set NOVABOOT_PASSWORD, and give no other user to --login';
      const message = `found no shell: the board wants root's password for maintenance; ${advice}`;
      throw new Failure(message, ExitStatus.bootFailed);
    }
    this.isPasswordDue = true;
    await this.typePassword();
  }

  /** A common word may well be a part of what follows, such as the prompt. */
  noteEchoShown(): void {
    if (this.awaitsEcho) this.console.raw.maskShown([]);
    this.awaitsEcho = false;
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
