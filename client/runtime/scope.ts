// A scope owns what was opened in it, and closes that in reverse order. Against SIGKILL, which
// closes nothing, see process/watchdog.ts.
import { pathAndCauseOf } from '../../text/failure.ts';
import type { Io } from './io.ts';

export class Scope {
  private readonly steps: (() => unknown)[] = [];
  private readonly children = new Set<Scope>();
  private readonly controller = new AbortController();
  private closing = Promise.resolve();

  /** `variables` are added to the environment of the user's commands. */
  constructor(
    readonly io: Io,
    readonly variables: NodeJS.ProcessEnv = {},
  ) {}

  /** Aborts, with the cause as its reason, before anything is closed. */
  get signal(): AbortSignal {
    return this.controller.signal;
  }

  get env(): NodeJS.ProcessEnv {
    return { ...process.env, ...this.variables };
  }

  /** Notes how to close something. In a scope that is already closed, it is closed at once. */
  defer(step: () => unknown): void {
    this.steps.push(step);
    if (this.signal.aborted) void this.close();
  }

  /** A scope that may be closed earlier than this one. */
  child(io: Io = this.io): Scope {
    const child = new Scope(io, this.variables);
    this.children.add(child);
    child.defer(() => this.children.delete(child));
    if (this.signal.aborted) child.abort(this.signal.reason);
    return child;
  }

  /** Children close first. Steps never run side by side, even if this is called again meanwhile. */
  close(cause?: unknown): Promise<void> {
    this.abort(cause);
    return (this.closing = this.closing.then(async () => {
      for (const child of [...this.children].reverse()) await child.close();
      for (let step = this.steps.pop(); step; step = this.steps.pop()) {
        try {
          await step();
        } catch (error) {
          this.io.warn(`could not clean up: ${pathAndCauseOf(error)}`);
        }
      }
    }));
  }

  private abort(cause: unknown): void {
    this.controller.abort(cause);
    for (const child of this.children) child.abort(cause);
  }
}
