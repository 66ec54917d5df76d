// Puts one system's reports into the record, each once: from its console, its log and its taint flags.
import { KERNEL_STAMP, withoutEscapes } from '../console/escapes.ts';
import {
  FAULT_WORDS,
  FaultFinder,
  type KernelFault,
  LEAD_LINES,
  TRACE_LINES,
} from '../console/kernel-faults.ts';
import type { Line } from '../console/lines.ts';
import type { Pattern } from '../console/pattern.ts';
import { labFault } from '../runtime/exit-status.ts';
import { isIgnored } from '../verdict/excuses.ts';
import type { KnownSystem, Taint } from '../verdict/identity.ts';
import { ofKind, type RunRecord } from '../verdict/record.ts';

/** Runs sh code of ours on the system, and resolves to what it prints. */
export type Ask = (code: string) => Promise<string>;

/** A kernel may repeat a report without end. The user's excuses have a count of their own. */
const MOST_RECORDED = 50;
/** Each takes a second at 115,200 baud. */
const MOST_TRACES_FETCHED = 10;
const MOST_LINES_CARRIED = 10_000;
const LONGEST_TITLE = 1024;
const MAY_BE_FAULT = new RegExp(`${FAULT_WORDS}|not ok `);
const SHAPE = /cut here|[kdl] ?[Tt]race:|end trace|unwind_backtrace/;
const MOST_MODULES = 10;
const FRAMES_MODULE = /(?<=\/0x[\da-f]+ \[)\w+/g;
const PANIC_WORDS = 'Kernel panic - not syncing';
const END_OF_PANIC = /---\[ end Kernel panic|Rebooting in /;
const FAILED_TEST = /\] +not ok /;

/** The other flags tell of modules, tests and firmware, which are no faults. */
const FAULT_FLAGS: readonly (readonly [bit: number, meaning: string])[] = [
  [7, 'an oops or BUG (D)'],
  [9, 'a WARNING (W)'],
  [14, 'a soft lockup (L)'],
  [5, 'corrupt memory (B)'],
  [4, 'a machine check (M)'],
];

/**
 * sh reads byte by byte, which gets only the first digit of a sysctl. Both counters came with
 * Linux 6.2, and went into 6.1.
 */
export const TAINT_CODE =
  'echo tainted=$(t cat /proc/sys/kernel/tainted);for f in /sys/kernel/[wo]???_count;do read l<$f&&echo count=$l;done';
/** Has the console show what `quiet` would hide, for a time whose log nobody may get to read. */
export const SHOW_WARNINGS_CODE =
  'f=/proc/sys/kernel/printk;[ -w $f ]&&{ read l _<$f;case $l in [0-4])echo 5 >$f;esac;}';
/** sed changes each line's first `[`, since the line would else pass for a message that came just now. */
const PRINT = 's/^\\[/{/;p';
const SEARCH_LOG = `dmesg 2>&1|sed -nr '1{h;s/./first=&/p;g;};/${FAULT_WORDS}|not ok |dmesg:/{=;${PRINT};}'||echo dmesg:`;
const UNREAD = /^[^[\n]*dmesg:/m;
/** A busy system may need more than a second. */
const UNTIL_JOB_BLOCKS =
  'while sleep 1&&read _ _ l _</proc/$!/stat;do case $l in [SZ])break;esac;done';
/**
 * `dmesg -c` does not clear this view of the log. A read blocks at its end, but so does a write to a
 * full pipe. So the log goes through a file, where the system can make one.
 */
const SEARCH_KMSG =
  `kmsg(){ cat /dev/kmsg&${UNTIL_JOB_BLOCKS};kill $!;};f="$scratch"kmsg;` +
  'if [ "$scratch" ]&&true 2>&- >"$f";then kmsg >"$f";cat "$f";t rm "$f";else kmsg;fi' +
  `|sed -nr '/^ /d;/${FAULT_WORDS}|not ok /p'`;

export function taintIn(answer: string): Taint | undefined {
  const flags = /^tainted=(\d+)/m.exec(answer)?.[1];
  const counts = [...answer.matchAll(/^count=(\d+)/gm)].map(([, count]) => Number(count));
  if (flags === undefined) return undefined;
  return { flags: Number(flags), count: counts.reduce((sum, count) => sum + count, 0) };
}

function asConsoleLine(record: string): string {
  return record.replace(
    /^\d+,\d+,(\d+),[^;]*;/,
    (_, micros: string) => `[${(Number(micros) / 1e6).toFixed(6).padStart(12)}] `,
  );
}

/** The same message is spaced differently by the console, dmesg and /dev/kmsg. */
function nameOf(line: string): string {
  return line
    .replace(/^.*\[ *(\d+\.\d+)\] ?(\[[^\]]*[TC]\d[^\]]*\])?/, '$1 ')
    .replace(/\s+/g, ' ')
    .trim();
}

function nameOfReport({ at, title }: Pick<KernelFault, 'at' | 'title'>): string {
  return `! ${at} ${title}`;
}

export class KernelReports {
  private readonly finder = new FaultFinder();
  private readonly judged: Set<string>;
  private readonly recorded = { ignored: 0, others: 0 };
  /** Reports of the running command, which may turn out to be its output. */
  private suspects: KernelFault[] = [];
  private readonly lastShown = { output: '', text: '' };
  private lastLine = '';
  /** The last text that looked like a panic. */
  private panic?: { readonly fault: Pick<KernelFault, 'trace'>; linesLeft: number };

  /** `onReport` is called for each that may count. */
  constructor(
    private readonly record: RunRecord,
    private readonly system: KnownSystem,
    private readonly ignored: readonly Pattern[],
    private readonly onReport: (fault: KernelFault) => void,
  ) {
    this.judged = new Set(system.judgedLines);
  }

  /** Takes each line that the kernel may have printed on the console. */
  noteLine(line: string, isDuringCommand: boolean): void {
    const fault = this.finder.read(line);
    if (fault && this.noteReport(fault) && isDuringCommand) this.suspects.push(fault);
    if (MAY_BE_FAULT.test(line)) this.judged.add(nameOf(line));
  }

  /** In a shell, a panic is believed only once the agent is silent, and so after its backtrace. */
  notePanic(title: string): void {
    const { system, lastLine } = this;
    const isInits = title.includes('kill init') && !system.shell && !KERNEL_STAMP.test(lastLine);
    const trace = this.panic?.fault.trace.includes(title) ? this.panic.fault.trace : `${title}\n`;
    const fault = { title, trace, lastWords: (isInits && lastLine) || undefined };
    this.panic = { fault, linesLeft: END_OF_PANIC.test(trace) ? 0 : TRACE_LINES };
    this.record.add({ kind: 'panic', fault, system });
  }

  /** Takes every line of the console, also once the system is down. */
  noteAnyLine({ text, isWhole }: Line): void {
    const { panic } = this;
    if (!isWhole || text === '') return;
    this.lastLine = text;
    const isEnd = panic !== undefined && END_OF_PANIC.test(text);
    if (text.includes(this.system.panic ?? PANIC_WORDS) && !isEnd) {
      // Outside a shell, `notePanic` has come just before this line.
      const fault = panic && this.system.panic !== undefined ? panic.fault : { trace: '' };
      fault.trace = `${text}\n`;
      this.panic = { fault, linesLeft: TRACE_LINES };
    } else if (panic && panic.linesLeft > 0) {
      panic.fault.trace += `${text}\n`;
      panic.linesLeft = isEnd ? 0 : panic.linesLeft - 1;
    }
  }

  /** A file with CR LF line ends, such as our own log, looks just like the kernel while it is printed. */
  noteShown(kind: 'output' | 'text', bytes: string): void {
    if (this.suspects.length === 0) return;
    const text = withoutEscapes(this.lastShown[kind] + bytes);
    this.lastShown[kind] = text.slice(-LONGEST_TITLE);
    const shown = this.suspects.filter(({ title }) => text.includes(title));
    this.suspects = this.suspects.filter((fault) => !shown.includes(fault));
    // What has also come with a program's own line ends was printed by dmesg, and so is real.
    if (kind === 'text') return;
    for (const fault of shown) {
      this.record.add({ kind: 'quoted', fault });
      this.system.reports = (this.system.reports ?? 1) - 1;
      for (const line of fault.trace.split('\n')) this.judged.delete(nameOf(line));
      this.judged.delete(nameOfReport(fault));
    }
  }

  noteCommandEnd(): void {
    this.suspects = [];
  }

  /** The count of reports starts again after a verdict. */
  noteVerdict(): void {
    this.recorded.ignored = this.recorded.others = 0;
  }

  /** No more lines will come. */
  finish(): void {
    const fault = this.finder.finish();
    if (fault) this.noteReport(fault);
    this.system.judgedLines = [...this.judged].slice(-MOST_LINES_CARRIED);
  }

  /**
   * Finds what `quiet` has kept from the console, even if the log has been cleared since. A system that
   * `isHeld` lives on, and the next run may reset it unread.
   */
  async readLog(ask: Ask, isHeld: boolean): Promise<void> {
    const { system } = this;
    const read = async (code: string): Promise<string> => (await ask(code)).replace(/^\{/gm, '[');
    const showWarnings = isHeld ? `${SHOW_WARNINGS_CODE};` : '';
    const answer = await read(`${showWarnings}${TAINT_CODE};${SEARCH_LOG}`);
    const taint = taintIn(answer);
    const isRead = !UNREAD.test(answer.replace(/^first=.*/m, ''));
    const hits = [...answer.matchAll(/^(\d+)\n(.*)/gm)]
      .map(([, place = '', line = '']) => ({ place: Number(place), line }))
      .filter(({ line }) => !this.judged.has(nameOf(line)));
    const places = hits.filter(({ line }) => SHAPE.test(line) || new FaultFinder().read(line));
    for (const [from, to] of windowsAround(places.map(({ place }) => place)))
      this.noteLog((await read(`dmesg|sed -n '${from},${to}{${PRINT};}'`)).split('\n'));
    this.noteSingleLines(hits.map(({ line }) => line));

    const logStart = /^first=(.*)/m.exec(answer)?.[1] ?? '';
    const wasWhole =
      system.logStart === undefined
        ? !system.isBooted
        : system.logStart === logStart && logStart !== '';
    const isWhole = wasWhole || /^(<\d+>)?(\[ *0\.0+\]|Linux version|Booting Linux)/.test(logStart);
    system.logStart = logStart;
    if (taint && (!isWhole || this.hiddenReport(taint)))
      this.noteSingleLines((await ask(SEARCH_KMSG)).split('\n').map(asConsoleLine));
    const title = taint && this.hiddenReport(taint);
    if (title) this.noteReport({ title, trace: `${title}\n` });
    await this.identifyModules(ask);
    system.taint = taint;
    system.reports = 0;
    const isLinux = system.shell?.version !== undefined || system.banner !== undefined;
    if (isRead || taint || !isLinux) return;
    const advice = 'give the system dmesg and sed, or /proc/sys/kernel/tainted';
    const failure = labFault(`the kernel's log could not be read; ${advice}, or add --no-strict`);
    this.record.add({ kind: 'doubt', failure });
  }

  /** Source lines must come from the very module that the system has loaded. */
  private async identifyModules(ask: Ask): Promise<void> {
    const faults = ofKind(this.record.stretch, 'report')
      .filter(({ system, fault }) => system === this.system && !fault.moduleNotes)
      .map(({ fault }) => fault);
    const names = new Set(faults.flatMap(({ trace }) => trace.match(FRAMES_MODULE) ?? []));
    if (names.size === 0 || !this.system.origin) return;
    const print = 'echo $m=$(t od -An -v -tx1 /sys/module/$m/notes/.note.gnu.build-id 2>&-)';
    const answer = await ask(
      `for m in ${[...names].slice(0, MOST_MODULES).join(' ')};do ${print};done`,
    );
    const notes = [...answer.matchAll(/^(\w+)=([\da-f ]+)$/gm)].map(
      ([, name = '', bytes = '']) => [name, bytes.replaceAll(' ', '')] as const,
    );
    for (const fault of faults) fault.moduleNotes = Object.fromEntries(notes);
  }

  /** Names what the kernel owns up to, since it was last asked, beyond the reports that we have. */
  private hiddenReport({ flags, count }: Taint): string | undefined {
    const { taint: before = { flags: 0, count: 0 }, reports = 0 } = this.system;
    const raised = FAULT_FLAGS.filter(([bit]) => flags & (1 << bit));
    const [, meaning] = raised.find(([bit]) => !(before.flags & (1 << bit))) ?? [];
    if (meaning && reports === 0) return `it is tainted by ${meaning}, whose report is gone`;
    const missing = raised.length > 0 ? count - before.count - reports : 0;
    return missing > 0
      ? `it has counted ${missing} more WARNING or oops, whose report is gone`
      : undefined;
  }

  /** Out of their context, only titles can be judged. */
  private noteSingleLines(lines: readonly string[]): void {
    this.noteLog(lines.filter((line) => !SHAPE.test(line)));
  }

  private noteLog(lines: readonly string[]): void {
    const finder = new FaultFinder();
    const faults = [...lines.map((line) => finder.read(line)), finder.finish()];
    for (const fault of faults) if (fault) this.noteReport(fault);
    const results = this.record.openStream("kernel's log");
    for (const line of lines.filter((one) => MAY_BE_FAULT.test(one))) {
      if (FAILED_TEST.test(line) && !this.judged.has(nameOf(line))) results.add(`${line}\n`);
      this.judged.add(nameOf(line));
    }
    this.record.closeStream(results);
  }

  /** Returns whether it is recorded. The log repeats what the console has shown. */
  private noteReport(fault: KernelFault): boolean {
    const { judged, system } = this;
    const name = nameOfReport(fault);
    if (judged.has(name) || judged.has(nameOfReport({ title: fault.title }))) return false;
    judged.add(name);
    system.reports = (system.reports ?? 0) + 1;
    const sort = isIgnored(fault, this.ignored) ? 'ignored' : 'others';
    if (this.recorded[sort]++ >= MOST_RECORDED) return false;
    this.record.add({ kind: 'report', fault, system });
    if (sort === 'others') this.onReport(fault);
    return true;
  }
}

/** The first and last lines of the parts of the log that hold the reports at these places. */
function windowsAround(places: readonly number[]): [number, number][] {
  const windows: [number, number][] = [];
  for (const place of places) {
    const last = windows.at(-1);
    // The end of one report's trace must not become the lead of another.
    if (last && place < last[1]) continue;
    windows.push([Math.max(1, place - LEAD_LINES), place + TRACE_LINES]);
  }
  return windows.slice(0, MOST_TRACES_FETCHED);
}
