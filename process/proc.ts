// What /proc tells about processes. One that is gone or hidden is simply absent.
import { closeSync, openSync, readdirSync, readFileSync, readSync } from 'node:fs';
import { uptime } from 'node:os';
import { errorCode } from '../text/failure.ts';

const TICKS_PER_SECOND = 100;
/** For a process to get through an exec on a busy machine. */
const EXEC_MS = 5000;

export interface ProcessInfo {
  readonly pid: number;
  readonly parent: number;
  readonly session: number;
  /** In clock ticks since boot. With the PID, it names a process for good. */
  readonly startTime: number;
  /** It waits for something else than the processor, the disk or a SIGCONT. */
  readonly isAsleep: boolean;
  readonly pageFaults: number;
}

// Hand-over reads every process's line, and readFileSync would allocate 64 kB for each.
const statLine = Buffer.alloc(1024);

function readStatLine(pid: number): string {
  const descriptor = openSync(`/proc/${pid}/stat`, 'r');
  try {
    return statLine.toString('latin1', 0, readSync(descriptor, statLine));
  } finally {
    closeSync(descriptor);
  }
}

export function liveProcess(pid: number): ProcessInfo | undefined {
  try {
    const line = readStatLine(pid);
    const fields = line.slice(line.lastIndexOf(')') + 2).split(' ', 20);
    if (fields[0] === 'Z') return undefined;
    return {
      pid,
      parent: Number(fields[1]),
      session: Number(fields[3]),
      startTime: Number(fields[19]),
      isAsleep: fields[0] === 'S',
      pageFaults: Number(fields[7]),
    };
  } catch {
    return undefined;
  }
}

/** No process that starts from now on has an earlier `startTime`. */
export function ticksSinceBoot(): number {
  return Math.max(0, Math.floor(uptime() * TICKS_PER_SECOND) - 1);
}

export function allPids(): number[] {
  try {
    return readdirSync('/proc').map(Number).filter(Number.isInteger);
  } catch {
    return [];
  }
}

/** False for a process in the middle of an exec, whose environment only reads as empty. */
function hasNoEnvironment(pid: number): boolean {
  const line = readStatLine(pid);
  const fields = line.slice(line.lastIndexOf(')') + 2).split(' ');
  const hasMemory = fields[20] !== '0';
  const hasCode = fields[23] !== '0';
  const [environmentStart, environmentEnd] = fields.slice(47);
  return !hasMemory || (hasCode && environmentStart === environmentEnd);
}

function readEnvironment(pid: number): Buffer {
  const giveUpAt = performance.now() + EXEC_MS;
  for (;;) {
    const environment = readFileSync(`/proc/${pid}/environ`);
    if (environment.length > 0 || hasNoEnvironment(pid) || performance.now() > giveUpAt)
      return environment;
    // A sleep of 1 ms, which leaves the processor to that process.
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1);
  }
}

export function hasEnvironmentVariable(pid: number, name: string): boolean {
  try {
    return readEnvironment(pid).includes(`${name}=`);
  } catch {
    return false;
  }
}

/** Returns false if there is no such process of ours. A negative PID is a process group. */
export function signalProcess(pid: number, signal: NodeJS.Signals | 0): boolean {
  try {
    return process.kill(pid, signal);
  } catch {
    return false;
  }
}

/** Also for another account's process, which /proc may hide. */
export function processExists(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return errorCode(error) === 'EPERM';
  }
}
