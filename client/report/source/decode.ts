// Gives the kernel's reports their source lines. Whatever goes wrong here only costs those lines.
import { existsSync, realpathSync } from 'node:fs';
import { join } from 'node:path';
import { within } from '../../../process/deadline.ts';
import { toBytes } from '../../../text/bytes.ts';
import { causeOf } from '../../../text/failure.ts';
import { versionIn } from '../../build/kernel/version.ts';
import type { KernelFault } from '../../console/kernel-faults.ts';
import type { Scope } from '../../runtime/scope.ts';
import type { FaultEntry } from '../../verdict/excuses.ts';
import { type KnownSystem, objectionTo } from '../../verdict/identity.ts';
import type { Origin } from '../../verdict/origin.ts';
import { type SourceLine, sourceLinesOf } from './addr2line.ts';
import { buildFoldersOf, findModule, findVmlinux } from './binaries.ts';
import { buildIdIn, type Elf } from './elf.ts';
import { type Frame, framesIn } from './frames.ts';

const LIMIT_SECONDS = 30;
/** The kernel has no fault of its own in these, so its lines would only mislead. */
const NO_CODE_AT_FAULT = /kill init|VFS: |No working init|Requested init|^novaboot: /;
/** The functions that make a report, or that have noticed what their caller did. */
const REPORTER =
  /^_*(dump_|show_|unwind_|walk_stack|v?panic|warn|report_|print_|k[amc]san|asan_|ubsan_|might_|schedule|switch_to|lockdep_|lock_acquire|check_|validate_)/;
/** As in `CPU: 0 PID: 1 Comm: init Not tainted 6.1.0 #1`. */
const KERNEL_NAMED = /CPU: \d+ .* Comm: .* (\d+\.\d+\S*) (#\S+)/;

interface Report {
  readonly fault: KernelFault;
  readonly lines: readonly string[];
  readonly frames: readonly Frame[];
}

function at({ file, line }: SourceLine): string {
  return `${file}:${line}`;
}

/** One system's binaries, and what they say of its frames. */
class Decoder {
  readonly found = new Map<Frame, SourceLine[]>();
  /** Paths are given from the first of these that they lie in. */
  private readonly roots: string[];

  constructor(
    private readonly scope: Scope,
    private readonly system: KnownSystem,
    private readonly origin: Origin,
    private readonly lacks: Set<string>,
  ) {
    const builds = buildFoldersOf(origin).flatMap((folder) => [join(folder, 'source'), folder]);
    this.roots = [
      ...builds.filter(existsSync).map((folder) => realpathSync(folder)),
      process.cwd(),
    ];
  }

  /** The modules come first: they are quick, and more often the user's own. */
  async decode(reports: readonly Report[]): Promise<void> {
    const { scope, origin, system } = this;
    const byModule = new Map<string, { name: string; id?: string; frames: Frame[] }>();
    for (const { fault, frames } of reports) {
      for (const frame of frames) {
        const { module: name, buildId } = frame;
        if (name === undefined) continue;
        const id = buildId ?? buildIdIn(Buffer.from(fault.moduleNotes?.[name] ?? '', 'hex'));
        const module = byModule.get(`${name} ${id}`) ?? { name, id, frames: [] };
        byModule.set(`${name} ${id}`, module);
        module.frames.push(frame);
      }
    }
    for (const { name, id, frames } of byModule.values())
      await this.attempt(name, () => this.lookUp(findModule(origin, name, id), frames));
    await this.attempt('the kernel', async () => {
      const elf = await findVmlinux(scope, origin, system);
      const own = reports.filter(({ fault }) => elf && mayBeFrom(elf, fault));
      await this.lookUp(
        elf,
        own.flatMap(({ frames }) => frames.filter(({ module }) => !module)),
      );
    });
  }

  private async attempt(what: string, work: () => Promise<void>): Promise<void> {
    if (this.scope.signal.aborted) return;
    try {
      await work();
    } catch (error) {
      if (!this.scope.signal.aborted) this.lacks.add(`for ${what}: ${causeOf(error)}`);
    }
  }

  private async lookUp(elf: Elf | undefined, frames: readonly Frame[]): Promise<void> {
    if (!elf) return;
    // A search reads all symbols, and reports repeat each other.
    const starts = new Map<string, bigint[]>();
    const candidates = frames.map(({ symbol, size, offset }) => {
      const known = starts.get(`${symbol} ${size}`) ?? elf.startsOf(symbol, size);
      starts.set(`${symbol} ${size}`, known);
      return known.map((start) => start + BigInt(offset));
    });
    const addresses = [...new Set(candidates.flat())];
    if (addresses.length === 0) return;
    const answers = await sourceLinesOf(this.scope, elf, addresses);
    for (const [index, frame] of frames.entries()) {
      const choices = (candidates[index] ?? []).map((one) => answers[addresses.indexOf(one)] ?? []);
      const [lines = []] = choices;
      // Static functions may share both name and size.
      const isCertain = choices.every((one) => one.map(at).join() === lines.map(at).join());
      if (isCertain && lines.length > 0)
        this.found.set(
          frame,
          lines.map((line) => this.shortened(line)),
        );
    }
  }

  private shortened(line: SourceLine): SourceLine {
    const root = this.roots.find((folder) => line.file.startsWith(`${folder}/`));
    return root ? { ...line, file: line.file.slice(root.length + 1) } : line;
  }
}

/** The system may have started another kernel since it was asked for its version. */
function mayBeFrom(vmlinux: Elf, { trace }: KernelFault): boolean {
  const [, release, number] = KERNEL_NAMED.exec(trace) ?? [];
  const own = versionIn(vmlinux.stringNamed('linux_banner') ?? '');
  return !release || (release === own?.release && number === own.build?.split(' ')[0]);
}

/** Where it happened and, if that is a header or a function of the kernel's, who asked for that. */
function placeOf({ frames }: Report, found: Decoder['found']): string | undefined {
  const callers = frames.filter(({ role }) => role === 'caller');
  // A backtrace also shows the places that interrupts have interrupted.
  const fault = frames.find(
    ({ role, line }) => role === 'fault' && line < (callers[0]?.line ?? Infinity),
  );
  const first = fault ?? callers.find(({ symbol, module }) => module ?? !REPORTER.test(symbol));
  const [own] = (first && found.get(first)) ?? [];
  if (!first || !own) return undefined;
  const user = first.module ? first : (callers.find(({ module }) => module) ?? first);
  const caller = found.get(user)?.find(({ file }) => !file.endsWith('.h'));
  const from = caller && at(caller) !== at(own) ? `, from ${at(caller)}` : '';
  return `${fault ? 'in' : 'under'} ${own.inFunction} at ${at(own)}${from}`;
}

function noteLines(report: Report, found: Decoder['found']): void {
  const lines = [...report.lines];
  const shown: string[] = [];
  for (const frame of report.frames) {
    const sources = found.get(frame) ?? [];
    const places = sources.map((one, index) =>
      index < sources.length - 1 ? `${at(one)} (${one.inFunction})` : at(one),
    );
    if (places.length > 0) lines[frame.line] += toBytes(` at ${places.join(', inlined at ')}`);
    shown.push(`${lines[frame.line]}\n`);
  }
  if (!report.frames.some((frame) => found.has(frame))) return;
  const place = placeOf(report, found);
  report.fault.decoded = { trace: lines.join('\n'), frames: shown.join(''), place };
}

/** Sets `decoded` in each fault that gets lines. Resolves to remarks on those that could have. */
export async function decodeFaults(
  parent: Scope,
  faults: readonly FaultEntry[],
): Promise<string[]> {
  const scope = parent.child();
  const lacks = new Set<string>();
  const deadline = performance.now() + LIMIT_SECONDS * 1000;
  for (const system of new Set(faults.map((entry) => entry.system))) {
    if (!system?.origin || objectionTo(system)) continue;
    const reports = faults
      .filter((entry) => entry.system === system && !NO_CODE_AT_FAULT.test(entry.fault.title))
      .map(({ fault }) => {
        const lines = fault.trace.split('\n');
        return { fault, lines, frames: framesIn(lines) };
      })
      .filter(({ frames }) => frames.length > 0);
    if (reports.length === 0) continue;
    const decoder = new Decoder(scope, system, system.origin, lacks);
    const decoding = decoder.decode(reports).then(() => true);
    const isDone = await within(deadline - performance.now(), decoding);
    for (const report of reports) noteLines(report, decoder.found);
    if (isDone) continue;
    lacks.add(`beyond those that addr2line gave within ${LIMIT_SECONDS} s`);
    break;
  }
  await scope.close();
  return [...lacks].map((lack) => `no source lines ${lack}`);
}
