// The one record of a run: what was asked, and what was seen. It is only ever added to.
import type { Failure } from '../../text/failure.ts';
import type { KernelFault } from '../console/kernel-faults.ts';
import type { Match } from '../console/pattern.ts';
import type { KnownSystem } from './identity.ts';
import { TapReader, type TapTest } from './tap.ts';

/**
 * Something that the user has asked for. `watch` is all the time of a --failon, `health` a look at
 * the kernel's log after the steps, and a number the step at that place on the command line.
 */
export type Goal = 'boot' | 'text' | 'watch' | 'health' | 'hold' | number;

export type Entry =
  | { readonly kind: 'asked'; readonly goal: Goal; readonly name: string }
  | { readonly kind: 'begun' | 'met'; readonly goal: Goal; readonly at: number }
  /** What follows is about this system. With `proof`, it must be shown to be the user's. */
  | { readonly kind: 'system' | 'proof'; readonly system: KnownSystem }
  /** Work has ended with this error. A user who waits for `sign` wanted that. */
  | { readonly kind: 'failure'; readonly error: unknown; readonly sign?: string }
  /** Input or output of --exec has passed. Another attempt would lack the one and repeat the other. */
  | { readonly kind: 'streamed' }
  /** Evidence that was needed could not be had. */
  | { readonly kind: 'doubt'; readonly failure: Failure }
  | {
      readonly kind: 'report' | 'panic';
      readonly fault: KernelFault;
      readonly system?: KnownSystem;
    }
  /** That was no report, but a command that printed an old one. */
  | { readonly kind: 'quoted'; readonly fault: KernelFault }
  /** The user has waited for `text`, and got it. `line` is its line, up to its end. */
  | { readonly kind: 'awaited'; readonly text: string; readonly line: string }
  | {
      readonly kind: 'tests';
      readonly stream: string;
      readonly tests: readonly TapTest[];
      readonly failure?: string;
    };

export type EntryOf<Kind extends Entry['kind']> = Entry & { readonly kind: Kind };

export function ofKind<Kind extends Entry['kind']>(
  entries: readonly Entry[],
  ...kinds: Kind[]
): EntryOf<Kind>[] {
  return entries.filter((entry): entry is EntryOf<Kind> => kinds.includes(entry.kind as Kind));
}

/** A run is judged in stretches: an attempt, one of --repeat's boots, or a call of the library. */
export class RunRecord {
  /** Called as the boot or a step begins and ends. */
  onProgress?: (entry: EntryOf<'begun' | 'met'>) => void;
  private entries: Entry[] = [];
  private readonly streams = new Map<TapReader, string>();

  /** The entries that no verdict has covered yet. */
  get stretch(): readonly Entry[] {
    return this.entries;
  }

  add(entry: Entry): void {
    this.entries.push(entry);
  }

  ask(goal: Goal, name: string): void {
    this.add({ kind: 'asked', goal, name });
  }

  begin(goal: Goal): void {
    this.progress({ kind: 'begun', goal, at: performance.now() });
  }

  /** Call it only where the evidence is at hand. */
  meet(goal: Goal): void {
    this.progress({ kind: 'met', goal, at: performance.now() });
  }

  fail(error: unknown): void {
    this.add({ kind: 'failure', error });
  }

  noteAwaited({ before, text }: Pick<Match, 'before' | 'text'>): void {
    const start = before.slice(before.lastIndexOf('\n') + 1);
    this.add({ kind: 'awaited', text, line: start + text });
  }

  /** Text in which tests may report. Its plans are held against it once it is closed. */
  openStream(name: string): TapReader {
    const reader = new TapReader();
    this.streams.set(reader, name);
    return reader;
  }

  closeStream(reader: TapReader): void {
    if (this.streams.has(reader)) this.noteTests(reader, reader.finish());
    this.streams.delete(reader);
  }

  closeStreams(): void {
    for (const reader of this.streams.keys()) this.closeStream(reader);
  }

  /** Adds those that have failed so far, in the streams that are still open. */
  noteFailedTests(): void {
    for (const reader of this.streams.keys()) this.noteTests(reader, []);
  }

  /** Ends the stretch, and returns it. Whatever is seen later belongs to the next. */
  endStretch(): readonly Entry[] {
    this.noteFailedTests();
    return this.entries.splice(0);
  }

  private progress(entry: EntryOf<'begun' | 'met'>): void {
    this.add(entry);
    this.onProgress?.(entry);
  }

  private noteTests(reader: TapReader, tests: readonly TapTest[]): void {
    const failure = reader.takeFailure();
    if (failure !== undefined || tests.length > 0)
      this.add({ kind: 'tests', stream: this.streams.get(reader) ?? '', tests, failure });
  }
}
