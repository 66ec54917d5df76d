// Decides when to press a key at a console that shows no prompt, and which.
import { now } from '../../../process/deadline.ts';
import { PADDING, XON } from '../agent/requests.ts';
import { BLIND_ANSWERS } from '../agent/terminal-queries.ts';

/** `announced`: we booted it, and it has printed --exiton. `running`: we booted nothing. */
export type BootProgress = 'booting' | 'announced' | 'running';

const PAUSE_MS = 2000;
/** A key pressed too early in a boot would stop a bootloader's countdown. */
const BOOT_PAUSE_MS = 10_000;
/** login sleeps after a wrong password, and a slow board takes long to hash a right one. */
const LOGIN_PAUSE_MS = 15_000;
/** A line that ends in a symbol may be a prompt of a kind that we do not know. */
const PROMPT_LIKE = /[^\w\s.:] ?$/;

/** Ctrl-U first drops what somebody has left half typed. Enter also ends a killed client's agent. */
const ENTER = '\x15\n';
/** Where the terminal lets XON through, a line editor takes it to quote the next key. */
const START_TERMINAL = `\x15${XON}\x15`;
const CTRL_C = '\x03';
/**
 * For that agent in mid-block or a prompt that awaits the terminal's answer, then for a person's
 * program. None of them is there after a boot.
 */
const STRONGER_KEYS = ['', `${BLIND_ANSWERS}\x15${PADDING}`, CTRL_C];

export class WakeKeys {
  count = 0;
  private quietSince = now();
  private hasHeard: boolean;
  private loginEndsAt = 0;

  constructor(
    private readonly send: (bytes: string) => void,
    private readonly state: BootProgress,
  ) {
    // Until a board shows that it has restarted, Enter might wake the last user's system.
    this.hasHeard = state !== 'booting';
  }

  noteText(): void {
    this.quietSince = now();
    this.hasHeard = true;
  }

  noteLogin(): void {
    this.loginEndsAt = now() + LOGIN_PAUSE_MS;
  }

  isDue(lastLine: string): boolean {
    const isPromptLike = PROMPT_LIKE.test(lastLine);
    const pause = this.state === 'booting' && !isPromptLike ? BOOT_PAUSE_MS : PAUSE_MS;
    const isLoggingIn = !isPromptLike && now() < this.loginEndsAt;
    return this.hasHeard && !isLoggingIn && now() >= this.quietSince + pause;
  }

  pressEnter(): void {
    const stronger = this.state === 'running' ? STRONGER_KEYS[this.count] : '';
    this.press((this.count > 0 ? START_TERMINAL : '') + (stronger ?? '') + ENTER);
  }

  /** Without a controlling terminal Ctrl-C does nothing, and only the missing quote helps. */
  endOpenQuote(): void {
    this.press(this.count % 2 === 0 ? `${CTRL_C}\n` : "'\n");
  }

  private press(keys: string): void {
    this.send(keys);
    this.count++;
    this.quietSince = now();
  }
}
