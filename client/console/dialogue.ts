// A target's console: what it prints goes to the display, the listeners and the expect engine.
import { fromBytes, toBytes } from '../../text/bytes.ts';
import { debug, hideSecret, isDebugging } from '../../text/debug.ts';
import { Failure } from '../../text/failure.ts';
import { onCleanup } from '../ground/cleanup.ts';
import { ExitStatus } from '../ground/exit-status.ts';
import { Signal } from '../ground/signal.ts';
import type { TargetConsole } from '../target/target.ts';
import { Display, type DisplayRequest } from './display.ts';
import { Expecter } from './expecter.ts';

const LONGEST_TRACED_BYTES = 512;

type Listener = (bytes: string) => void;

export class Dialogue extends Expecter {
  hasTyped = false;
  /** Raised after the console's last byte. */
  readonly outputEnded = new Signal();
  private readonly display: Display;
  private readonly listeners = new Set<Listener>();
  private readonly stopResuming: () => void;
  private visibility: 'shown' | 'muted' | 'hidden' | 'over' = 'shown';

  constructor(
    readonly console: TargetConsole,
    request: DisplayRequest,
  ) {
    super();
    const { output } = console;
    this.display = new Display(request);
    output.on('data', (chunk: Buffer) => this.receive(chunk.toString('latin1')));
    output.on('end', () => this.close()).on('error', () => this.close());
    const resume = (): unknown => output.resume();
    request.screen.on('drain', resume);
    this.stopResuming = () => request.screen.off('drain', resume);
    onCleanup(() => this.stopShowing());
  }

  /** Types bytes, and traces them for --debug. */
  send(bytes: string): void {
    if (isDebugging()) {
      // A cut could leave half of a password, which the trace would not recognise.
      const isLong = bytes.length > LONGEST_TRACED_BYTES;
      debug(`typed: ${isLong ? `(${bytes.length} bytes)` : fromBytes(bytes)}`);
    }
    this.sendUntraced(bytes);
  }

  sendUntraced(bytes: string): void {
    if (this.visibility === 'over') return;
    this.hasTyped = true;
    this.console.input.write(bytes, 'latin1');
  }

  /** `listener` gets each chunk before the expect engine does. Returns a function that removes it. */
  onOutput(listener: Listener): () => void {
    this.listeners.add(listener);
    return () => this.listeners.delete(listener);
  }

  /** What has come so far will match nothing. */
  forget(): void {
    this.unread = '';
  }

  /** Keeps the output from the screen and the log. */
  hide(): void {
    this.visibility = 'hidden';
  }

  /** Shows the output again, from the end of the last match. */
  reveal(): void {
    this.visibility = 'shown';
    this.show(this.unread);
  }

  /** Leaves the screen to `print`. The log still gets every byte. */
  mute(): void {
    if (this.visibility !== 'over') this.visibility = 'muted';
  }

  print(bytes: string): void {
    if (this.visibility !== 'over' && !this.display.print(bytes)) this.console.output.pause();
  }

  /** Masks a password on the screen and in the log, until the returned function is called. */
  conceal(secret: string): () => void {
    hideSecret(secret);
    this.display.conceal(toBytes(secret));
    return () => this.display.conceal('');
  }

  /** Why the console closed while we were waiting for `awaited`. */
  async closedBefore(awaited: string, status: number = ExitStatus.labFault): Promise<Failure> {
    return (
      (await this.console.closed) ?? new Failure(`the console closed before ${awaited}`, status)
    );
  }

  /** A broken console is the cause of whatever else fails with it, and ends the wait. */
  unlessBroken<T>(work: Promise<T>): Promise<T> {
    const broken = this.console.closed.then((failure) =>
      failure ? Promise.reject(failure) : work,
    );
    return Promise.race([work, broken]);
  }

  override close(): void {
    this.outputEnded.raise();
    super.close();
  }

  /** Ends every wait, and drops whatever is printed or typed later. The console stays open. */
  end(): void {
    this.stopShowing();
    this.listeners.clear();
    this.close();
  }

  private stopShowing(): void {
    if (this.visibility === 'over') return;
    this.visibility = 'over';
    this.stopResuming();
    this.console.output.resume();
    this.display.end();
  }

  private receive(bytes: string): void {
    if (this.visibility === 'over') return;
    this.show(bytes);
    // A listener that is added meanwhile is to start with the next chunk.
    for (const listener of [...this.listeners]) listener(bytes);
    this.feed(bytes);
  }

  private show(bytes: string): void {
    if (this.visibility === 'shown') this.print(bytes);
    if (this.visibility !== 'hidden') this.display.log(bytes);
  }
}
