// How long each phase of a run took, for --timings and the JUnit report.
import { excerpt } from '../../text/printable.ts';

export interface Timing {
  readonly name: string;
  readonly seconds: number;
}

export class Timings {
  private readonly ended: Timing[] = [];
  private current?: { readonly name: string; readonly since: number };

  /** Ends the phase that is under way, and begins the next if there is one. */
  begin(name: string | undefined): void {
    const { current } = this;
    if (name === current?.name) return;
    const now = performance.now();
    if (current) this.ended.push({ name: current.name, seconds: (now - current.since) / 1000 });
    this.current = name === undefined ? undefined : { name, since: now };
  }

  /** Ends the last phase, and starts afresh. */
  take(): Timing[] {
    this.begin(undefined);
    return this.ended.splice(0);
  }
}

export function formatTimings(timings: readonly Timing[]): string[] {
  const total = { name: 'total', seconds: timings.reduce((sum, { seconds }) => sum + seconds, 0) };
  return [...timings, total].map(
    ({ name, seconds }) => `${seconds.toFixed(2).padStart(7)} s  ${excerpt(name)}`,
  );
}
