// The reports that Linux prints when something is wrong with it, each with its trace.
import { KERNEL_STAMP } from './escapes.ts';

export interface KernelFault {
  /** The first line, without its time stamp. */
  readonly title: string;
  /** The kernel's uptime, if the line had a time stamp. */
  readonly at?: number;
  /** It grows as the lines come. */
  trace: string;
}

/** The first lines of a report, in the words of x86, ARM, arm64 and RISC-V. */
const OPENINGS = [
  // Also KASAN, KFENCE, KCSAN, KMSAN, spinlocks and sleeping in atomic context.
  /BUG: /,
  /kernel BUG at |Kernel BUG at /,
  /Unable to handle kernel |Unhandled (prefetch abort|fault):? .*0x[c-f][\da-f]{7}/,
  /WARNING: (CPU: \d+ PID: \d+ |at \S+:\d|\S+:\d+ at |\S+ at \S+\+0x)/,
  // lockdep
  /(WARNING|INFO): (possible .*(dependency|locking|deadlock)|inconsistent .*state|suspicious RCU|bad (unlock|contention)|held lock|lock held|nested lock|\S+-safe -> |.* still has locks held|trying to register non-static key)|\[ (BUG|INFO): /,
  /UBSAN: /,
  /(rcu: )?INFO: rcu\w* (self-)?detected (expedited )?stall/,
  /((NMI )?watchdog: )?(BUG: soft lockup|(CPU\d+: )?Watchdog detected hard LOCKUP)/,
  /INFO: task .* blocked for more than \d+ seconds/,
  /BUG \S+ \(.*\): /,
];
/** An oops's own line. It is part of the report that has just opened, if there is one. */
const OOPS =
  /^(Oops[: ]|Internal error: |Kernel BUG \[#|(general protection fault|invalid opcode|divide error|double fault|stack segment|int3)\b).*#\d+\]/;
const OPENING = new RegExp(`^(${OPENINGS.map(({ source }) => source).join('|')})`);
const LEADS_TO_OOPS =
  /^(BUG: (kernel NULL|unable to|.*stack guard)|[kK]ernel BUG at|Un(able|handled) )/;
const ENDING = /^---\[ end trace|^={60,}/;
/** Each first line matches this. It is short, since it is typed for the board's sed. */
export const FAULT_WORDS = 'BUG|WARNING:|INFO:|UBSAN|LOCKUP|Unable to h|Unhandled|#[0-9]+]';

/** A message may begin in the middle of other text, and name its caller after the stamp. */
const PREFIX = new RegExp(`^.*(${KERNEL_STAMP.source}) ?(?:\\[[^\\]]*[TC]\\d[^\\]]*\\])? ?`);
export const TRACE_LINES = 150;
/** A report without a last line is over when the kernel has paused for this long. */
const PAUSE_SECONDS = 2;

export class FaultFinder {
  private open?: { fault: KernelFault; lines: number; at?: number; awaitsOops: boolean };

  /** Returns the report that the line opens, if it opens one. */
  read(line: string): KernelFault | undefined {
    const [prefix = '', stamp] = (line.includes(']') && PREFIX.exec(line)) || [];
    const text = line.slice(prefix.length).trimEnd();
    const at = stamp ? parseFloat(stamp.slice(stamp.indexOf('[') + 1)) : undefined;
    const whole = `${stamp ? line.slice(prefix.lastIndexOf(stamp)) : line}\n`;
    if ((at ?? 0) - (this.open?.at ?? Infinity) > PAUSE_SECONDS) this.open = undefined;
    const { open } = this;
    const isOops = OOPS.test(text);
    if (isOops ? !open?.awaitsOops : OPENING.test(text)) {
      const fault = { title: text, at, trace: whole };
      this.open = { fault, lines: 1, at, awaitsOops: LEADS_TO_OOPS.test(text) };
      return fault;
    }
    if (!open || (open.at !== undefined && at === undefined)) return undefined;
    open.fault.trace += whole;
    [open.at, open.awaitsOops] = [at, open.awaitsOops && !isOops];
    if (ENDING.test(text) || ++open.lines === TRACE_LINES) this.open = undefined;
    return undefined;
  }
}
