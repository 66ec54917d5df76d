// The reports that Linux prints when something is wrong with it, each with its trace. A report is
// known by its title, or else by its shape: "cut here", a backtrace, or "end trace".
import { KERNEL_STAMP } from './escapes.ts';

export interface KernelFault {
  /** The line that says what has happened, without its time stamp. */
  readonly title: string;
  /** The kernel's uptime, if that line had a time stamp. */
  readonly at?: number;
  /** It grows as the lines come. */
  trace: string;
  /** Of a panic because init has ended: what was printed just before. */
  readonly lastWords?: string;
  /** In hex, the notes with the build IDs of the trace's modules, if the system could be asked. */
  moduleNotes?: Readonly<Partial<Record<string, string>>>;
  /** Set once the build has given source lines. */
  decoded?: {
    readonly trace: string;
    /** Only those of its lines that name a function. */
    readonly frames: string;
    /** As in `in probe at driver.c:12`. */
    readonly place?: string;
  };
}

/** The starter's last line. It counts as the panic that follows, which says less. */
export const STARTER_STOPPED = /novaboot: (the starter stopped: .*)/;

function anyOf(patterns: readonly RegExp[]): RegExp {
  return new RegExp(`^(${patterns.map(({ source }) => source).join('|')})`);
}

/** In the words of x86, ARM, arm64 and RISC-V, from Linux 6.1 to 7.3. */
const TITLE = anyOf([
  // Also KASAN, KFENCE, KCSAN, KMSAN, spinlocks and sleeping in atomic context.
  /BUG: /,
  /[kK]ernel BUG at /,
  /Unable to handle kernel |Unhandled (prefetch abort|fault):? .*0x[c-f][\da-f]{7}/,
  /Unhandled .* exception on CPU\d/,
  /PANIC: (double fault|early exception)/,
  /WARNING: (CPU: \d+ PID: \d+ |at \S+:\d|\S+:\d+ at |\S+ at \S+\+0x|.*, CPU#\d+: )/,
  // lockdep
  /(WARNING|INFO): (possible .*(dependency|locking|deadlock)|inconsistent .*state|suspicious RCU|bad (unlock|contention)|held lock|lock held|[Nn]ested lock|\S+-safe -> |.* still has locks held|trying to register non-static key|chain_key collision)|\[ (BUG|INFO): /,
  /UBSAN: /,
  /(rcu: )?INFO: rcu\w* (self-)?detected (expedited )?stall/,
  /((NMI )?watchdog: )?(BUG: soft lockup|(CPU\d+: )?Watchdog detected hard LOCKUP)/,
  /INFO: task .* for more than \d+ seconds/,
  /BUG \S+ \(.*\): /,
]);
/** An oops's own line. It is part of the report that has just opened, if that leads to one. */
const OOPS = /^((Oops|Internal error: |Kernel BUG ).*|[A-Za-z].*: [\da-f]{4} )\[#\d+\]/;
const LEADS_TO_OOPS =
  /^(BUG: (kernel NULL|unable to|.*stack guard)|[kK]ernel BUG at|Un(able|handled) |PANIC)/;

const CUT = /^-+\[ cut here \]/;
/** It names the task, before the registers and the backtrace. */
const TASK = /^CPU: \d+ (UID: \d+ )?PID: \d+ Comm: /;
/** Some ARM kernels print no heading. */
const BACKTRACE =
  /^(Call [Tt]race|Backtrace):( *$| no frame)|^ *(\[<\w+>\] \()?unwind_backtrace\)? from/;
const END = /^---\[ end trace/;
const RULER = /^={60,}/;
/** A frame, registers, or a dump of memory. */
const DETAIL = /\+0x|[\da-f]{8}/;

/** A backtrace that follows one of these, and no title, shows no fault of the kernel's. */
const HARMLESS = anyOf([
  // Somebody has asked for it.
  /sysrq: (Show |CPU\d+:)|(NMI|IPI) backtrace for cpu|CPU\d+:$|task:.* state:|Task dump for CPU/,
  /FAULT_INJECTION: |The following trace is a kernel self test|Testing a backtrace|TRACE \S+ (alloc|free) /,
  /CPU: .* Comm: kunit_try_catch/,
  // A panic is told by itself.
  /Kernel panic - not syncing|CPU\d+: stopping/,
  // A program has used up its memory, or has crashed.
  /.*(invoked oom-killer|: page allocation (failure|stall)|: vmalloc error)/,
  /.*(potentially unexpected fatal signal|: unhandled (page fault|exception|signal))/,
]);

/**
 * Each report has a line that matches this. It is short, since it is typed for the board's sed.
 * Only with the LEAD_LINES before it can such a line be judged.
 */
export const FAULT_WORDS =
  'BUG|WARNING:|INFO:|UBSAN|LOCKUP|Unable to h|Unhandled|PANIC|#[0-9]+]|cut here|[kdl] ?[Tt]race';
/** How far a report may begin before its backtrace. */
export const LEAD_LINES = 48;
export const TRACE_LINES = 150;
/** How far the reason for a backtrace may stand before the task's name. */
const REASON_LINES = 8;
/** A report without a last line is over when the kernel has paused, or talks of other things. */
const PAUSE_SECONDS = 2;
const MOST_PLAIN_LINES = 40;

/** A message may begin in the middle of other text, and name its caller after the stamp. */
const PREFIX = new RegExp(`^.*(${KERNEL_STAMP.source}) ?(?:\\[[^\\]]*[TC]\\d[^\\]]*\\] ?)?`);

interface Message {
  readonly text: string;
  readonly at?: number;
  /** With its stamp and its line end. */
  readonly whole: string;
}

interface OpenReport {
  readonly fault: KernelFault;
  lines: number;
  plainLines: number;
  awaitsOops: boolean;
}

function messageIn(line: string): Message {
  const [prefix = '', stamp] = (line.includes(']') && PREFIX.exec(line)) || [];
  return {
    text: line.slice(prefix.length).trimEnd(),
    at: stamp ? parseFloat(stamp.slice(stamp.indexOf('[') + 1)) : undefined,
    whole: `${stamp ? line.slice(prefix.lastIndexOf(stamp)) : line}\n`,
  };
}

export class FaultFinder {
  private open?: OpenReport;
  /** The latest messages that belong to no report yet. */
  private lead: Message[] = [];
  /** `lead` begins with "cut here", and the title is still to come. */
  private isCut = false;
  /** A report or a harmless backtrace has come since the kernel last paused. */
  private hasTraced = false;
  private lastAt?: number;

  /** Takes the kernel's lines in order. Returns the report that this one has shown to be one. */
  read(line: string): KernelFault | undefined {
    const message = messageIn(line);
    const { text, at } = message;
    const isOops = text.includes('[#') && OOPS.test(text);
    const isTitle = isOops || TITLE.test(text);
    // Between a kernel's stamped lines, the others are its programs'.
    const isStamping = this.lastAt !== undefined;
    if (at === undefined && isStamping && !isTitle && !CUT.test(text)) return undefined;
    const hasPaused = Math.abs((at ?? 0) - (this.lastAt ?? 0)) > PAUSE_SECONDS;
    const cutShort = hasPaused ? this.finish() : undefined;
    this.lastAt = at;
    return this.take(message, isTitle, isOops) ?? cutShort;
  }

  /** Call it when no more lines will come. Returns a report that was cut short before its title. */
  finish(): KernelFault | undefined {
    const fault = this.isCut ? this.beginUntitled(this.lead) : undefined;
    this.open = undefined;
    this.lead = [];
    this.hasTraced = false;
    return fault;
  }

  private take(message: Message, isTitle: boolean, isOops: boolean): KernelFault | undefined {
    const { open, isCut } = this;
    const isOwnOops = isOops && open?.awaitsOops;
    if ((isTitle && !isOwnOops) || (isCut && message.text.startsWith('WARNING: ')))
      return this.begin(message, [...(isCut ? this.lead : []), message]);
    if (!isCut && CUT.test(message.text)) {
      this.open = undefined;
      this.lead = [];
      this.isCut = true;
    }
    if (!this.open) return this.readLead(message);
    this.extend(this.open, message, isOops);
    return undefined;
  }

  private readLead(message: Message): KernelFault | undefined {
    const { lead } = this;
    lead.push(message);
    const isEnd = END.test(message.text);
    const isBacktrace = BACKTRACE.test(message.text);
    let fault: KernelFault | undefined;
    if (this.isCut) {
      if (isEnd || isBacktrace || lead.length >= LEAD_LINES) fault = this.beginUntitled(lead);
    } else if (isBacktrace || (isEnd && !this.hasTraced)) {
      fault = this.readBacktrace(message);
    } else if (lead.length >= 2 * LEAD_LINES) {
      lead.splice(0, LEAD_LINES);
    }
    if (isEnd) this.open = undefined;
    return fault;
  }

  /** `last` is the backtrace's heading or, if that was lost, its end. */
  private readBacktrace(last: Message): KernelFault | undefined {
    const lead = this.lead.splice(0).slice(-LEAD_LINES);
    const task = lead.findLastIndex(({ text }) => TASK.test(text));
    // Other programs print backtraces too, and ARM's heading is followed by its unwinder's frame.
    if (task < 0 && (last.at === undefined || (this.hasTraced && lead.length === 1)))
      return undefined;
    this.hasTraced = true;
    const dump = task < 0 ? lead.length - 1 : task;
    const reasons = lead.slice(Math.max(0, dump - REASON_LINES), dump + 1);
    if (reasons.some(({ text }) => HARMLESS.test(text))) return undefined;
    const reason = lead.slice(0, dump).findLastIndex(({ text }) => /^(?!Modules l)\S/.test(text));
    return this.beginUntitled(lead.slice(reason < 0 ? dump : reason));
  }

  private beginUntitled(messages: readonly Message[]): KernelFault | undefined {
    const title = messages.find(({ text }) => text !== '' && !CUT.test(text)) ?? messages[0];
    return title && this.begin(title, messages);
  }

  private begin({ text, at }: Message, messages: readonly Message[]): KernelFault {
    const fault = { title: text, at, trace: messages.map(({ whole }) => whole).join('') };
    const awaitsOops = LEADS_TO_OOPS.test(text);
    this.open = { fault, lines: messages.length, plainLines: 0, awaitsOops };
    this.lead = [];
    this.isCut = false;
    this.hasTraced = true;
    return fault;
  }

  private extend(open: OpenReport, { text, whole }: Message, isOops: boolean): void {
    if (open.lines++ < TRACE_LINES) open.fault.trace += whole;
    if (isOops) open.awaitsOops = false;
    open.plainLines = DETAIL.test(text) ? 0 : open.plainLines + 1;
    if (END.test(text) || RULER.test(text) || open.plainLines >= MOST_PLAIN_LINES)
      this.open = undefined;
  }
}
