import { CaseRecord } from './case-record.ts';
import { TapReader } from './tap.ts';

/** One try on one board. */
export class Attempt {
  readonly startedAt = new Date();
  readonly boot: CaseRecord;
  /** The kernel's messages are a stream of their own, in which KUnit reports. */
  readonly kernelTap = new TapReader();
  /** By their place among the steps asked for. */
  readonly steps = new Map<number, CaseRecord>();
  hasBooted = true;

  constructor(isKept: boolean) {
    this.boot = new CaseRecord(isKept);
  }
}
