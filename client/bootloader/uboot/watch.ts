// After the boot command: U-Boot may refuse the kernel, or the board may restart into its own system.
import { readFileSync } from 'node:fs';
import { Failure } from '../../../text/failure.ts';
import { quotable } from '../../console/escapes.ts';
import { matching } from '../../console/matcher.ts';
import { ExitStatus } from '../../ground/exit-status.ts';
import { warn } from '../../ground/messages.ts';
import type { BootWatch, Expectations, Setback } from '../boot-watch.ts';
import { lastWords, needsDownload, whyNotLoaded } from './evidence.ts';
import { LATE_RESET } from './faults.ts';
import type { Machine, Stop } from './machine/machine.ts';
import { BANNER } from './machine/signs.ts';

/** A pattern such as `:` or `OK` matches a restart's lines only by chance. */
const SHORTEST_MEANT_MATCH = 4;
const CRASH_LINES = ['Resetting CPU ...', 'resetting ...'];
const KEPT_BYTES = 1 << 20;
const BOOTER = /(?:^|[;&]) *(boot[miz])\b[^;&|]*$/;

export interface Launch extends Expectations {
  readonly command: string;
  readonly kernelPath?: string;
}

function holdsText(path: string | undefined, text: string): boolean {
  try {
    return path !== undefined && readFileSync(path).includes(text, 0, 'latin1');
  } catch {
    // The kernel need not be on this machine.
    return false;
  }
}

export class UbootWatch implements BootWatch {
  /** What the boot command printed before the kernel's start. */
  private answer = '';
  private isOver = false;

  constructor(
    private readonly machine: Machine,
    private readonly launch: Launch,
  ) {
    machine.isKernelsBanner = (line) =>
      holdsText(launch.kernelPath, BANNER.exec(line)?.[1] ?? line);
  }

  get isUndecided(): boolean {
    return !this.isOver && this.machine.state === 'launching';
  }

  see(bytes: string): Setback | undefined {
    const { machine } = this;
    if (this.isOver || machine.state === 'released') return undefined;
    const wasUndecided = this.isUndecided;
    if (wasUndecided && this.answer.length < KEPT_BYTES) this.answer += bytes;
    machine.hear(bytes);
    const unloaded = wasUndecided && !this.isUndecided ? this.unloaded() : undefined;
    if (!unloaded && !machine.stop) return undefined;
    this.isOver = true;
    if (unloaded) return { end: 0, failure: unloaded };
    const failure = machine.stop && this.failureFor(machine.stop);
    return failure && { end: machine.stop?.end ?? 0, failure };
  }

  /** A boot command that downloads by itself goes on, after a failure, with whatever is in RAM. */
  private unloaded(): Failure | undefined {
    const why =
      needsDownload(this.launch.command, this.answer) && whyNotLoaded(this.answer, undefined);
    if (!why) return undefined;
    return new Failure(`the boot command has loaded nothing: ${why}`, ExitStatus.labFault);
  }

  private failureFor({ fault, line }: Stop): Failure | undefined {
    if (fault === 'returned') return this.returned();
    const quoted = quotable(line);
    if (fault === 'refused')
      return new Failure(`U-Boot refused to boot: ${quoted}`, ExitStatus.bootFailed);
    if (this.isRestartWanted()) return undefined;
    const { isResetUnseen } = this.machine.reader;
    if (fault === 'restarted' && isResetUnseen) {
      return new Failure(`the board restarted${LATE_RESET}: ${quoted}`, ExitStatus.labFault);
    }
    const message = `the board restarted after the boot command: ${quoted}; if that is meant, add --allow-reboot`;
    return new Failure(message, ExitStatus.bootFailed);
  }

  /** Other commands than these three may well return, and print what is awaited later. */
  private returned(): Failure | undefined {
    const [, booter] = BOOTER.exec(this.launch.command) ?? [];
    if (!booter) return undefined;
    const words = lastWords(this.answer.slice(0, this.answer.lastIndexOf('\n') + 1));
    const message = `${booter} returned to the U-Boot prompt${words ? `: ${words}` : ''}`;
    if (this.launch.needsKernel) return new Failure(message, ExitStatus.bootFailed);
    warn(message);
    return undefined;
  }

  private isRestartWanted(): boolean {
    const { allowsReboot, patterns } = this.launch;
    const signs = [...this.machine.reader.startup.signs, ...CRASH_LINES].join('\r\n');
    const hits = patterns.flatMap((pattern) => matching(pattern, true)(signs) ?? []);
    return allowsReboot || hits.some(({ start, end }) => end - start >= SHORTEST_MEANT_MATCH);
  }
}
