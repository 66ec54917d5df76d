// Turns the board's lines into events.
import { Approach } from './approach.ts';
import type { Line } from './lines.ts';
import type { Prompt } from './prompt.ts';
import * as signs from './signs.ts';
import { Startup } from './startup.ts';
import type { Event } from './states.ts';
import type { StopKeys } from './stop-keys.ts';

export class Reader {
  readonly startup = new Startup();
  approach = new Approach(false);
  /** When the board last printed something other than an answer to our keys. */
  newsAt = 0;
  /** The present line has been reported as a prompt, and what follows on it is our own typing. */
  private isAtPrompt = false;
  /** The prompt's line as it stood at our Enter, until the board ends that line. */
  private enteredLine?: string;
  private readonly ports = new Set<string>();

  constructor(
    readonly prompt: Prompt,
    private readonly keys: StopKeys,
  ) {}

  /** A reset was asked for, and the board has not been seen to start. */
  get isResetUnseen(): boolean {
    return this.approach.isReset && !this.startup.wasSeen;
  }

  /** Begins a command or a download. */
  noteTask(): void {
    this.newsAt = Date.now();
    this.ports.clear();
    this.startup.forgetRepeats();
  }

  noteEnter(line: string): void {
    this.enteredLine = line;
  }

  /** A line of a board that is on its way to the first prompt. */
  readStarting({ text, isWhole }: Line): Event | undefined {
    const { approach, prompt } = this;
    const gist = this.keys.withoutEcho(text);
    const isPrompt = prompt.begins(text) || (!isWhole && approach.isAnswer && prompt.ends(gist));
    const isNews = approach.read(text, gist, isWhole);
    if (isNews) this.newsAt = Date.now();
    if (isPrompt || this.isAtPrompt) return this.promptOnce(isWhole) && this.firstPrompt(text);
    if (signs.MENU.test(text)) return 'menu';
    const isUboots = this.startup.wasSeen || /autoboot/i.test(text);
    if (isUboots && signs.COUNTDOWN.test(text)) {
      this.startup.learnCountdown(text);
      this.keys.readCountdown(text);
      return 'countdown';
    }
    if (isWhole && isNews) this.startup.learnLine(text);
    if (this.keys.readMenuEntry(text) && isUboots) return 'menu';
    if (signs.KERNEL_STARTED.test(text)) return approach.isResetting ? 'earlyKernel' : 'kernel';
    return isWhole && signs.BANNER.test(text) ? 'banner' : undefined;
  }

  /** A line after the first prompt. */
  readWorking({ text, isWhole }: Line): Event | undefined {
    this.newsAt = Date.now();
    if (this.isAtPrompt || this.prompt.begins(text)) return this.promptOnce(isWhole);
    const restart = this.startup.recognise(text, isWhole);
    if (restart) return restart;
    if (signs.CRASH.test(text)) return 'crash';
    if (signs.ANNOUNCED_REBOOT.test(text)) return 'announcedReboot';
    if (signs.KERNEL_STARTED.test(text)) return 'kernel';
    if (isWhole && signs.REFUSAL.test(text)) return 'refusal';
    if (isWhole && signs.DOWNLOAD_ERROR.test(text)) return 'downloadError';
    return signs.RECEIVING.test(text) || this.isNewPort(text) ? 'headway' : undefined;
  }

  /** The board has paused on `line`, which may end with the prompt. */
  readPaused(line: string, isStarting: boolean): Event | undefined {
    // A console that does not echo Enter puts its next prompt on the same line.
    if (this.isAtPrompt && line === (this.enteredLine ?? line)) return undefined;
    if (!this.prompt.ends(isStarting ? this.keys.withoutEcho(line) : line)) return undefined;
    [this.isAtPrompt, this.enteredLine] = [true, undefined];
    return isStarting ? this.firstPrompt(line) : 'prompt';
  }

  private promptOnce(isWhole: boolean): 'prompt' | undefined {
    const isReported = this.isAtPrompt;
    this.isAtPrompt = !isWhole;
    if (isWhole) this.enteredLine = undefined;
    return isReported ? undefined : 'prompt';
  }

  private firstPrompt(line: string): Event {
    if (this.approach.isEarly) return 'earlyPrompt';
    if (!this.prompt.begins(line)) this.prompt.learn(this.keys.withoutEcho(line));
    return 'prompt';
  }

  private isNewPort(line: string): boolean {
    const [, port] = signs.PORT.exec(line) ?? [];
    if (port === undefined || this.ports.has(port)) return false;
    this.ports.add(port);
    return true;
  }
}
