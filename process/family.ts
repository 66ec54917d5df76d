// A family is everything that one command started: its session, and whatever left the session
// but inherited the family's mark in its environment.
import { setTimeout as sleep } from 'node:timers/promises';
import {
  allPids,
  hasEnvironmentVariable,
  liveProcess,
  signalProcess,
  ticksSinceBoot,
} from './proc.ts';

const TERM_GRACE_MS = 2000;
const KILL_GRACE_MS = 5000;
const POLL_MS = 4;

export interface Family {
  /** The name of the environment variable that members inherit. */
  readonly mark: string;
  /** No member started before this, in clock ticks since boot. */
  readonly since: number;
  /** The command's session, known once it runs. */
  readonly session?: number;
}

export function newFamily(): Family {
  const mark = `NOVABOOT_JOB_${process.pid}_${process.hrtime.bigint()}`;
  return { mark, since: ticksSinceBoot() };
}

export function formatFamily({ mark, since, session }: Family): string {
  return [mark, since, session ?? ''].join('.');
}

export function parseFamily(text: string): Family | undefined {
  const [, mark, since, session] = /^(NOVABOOT_JOB_\d+_\d+)\.(\d+)\.(\d*)$/.exec(text) ?? [];
  return mark ? { mark, since: Number(since), session: Number(session) || undefined } : undefined;
}

function isAlive(member: number): boolean {
  return member < 0 ? signalProcess(member, 0) : liveProcess(member) !== undefined;
}

function isMember({ mark, since, session }: Family, pid: number): boolean {
  // The cheap test goes first: on a full lab, thousands of processes are other accounts'.
  const info = signalProcess(pid, 0) && liveProcess(pid);
  if (!info || info.startTime < since || pid === process.pid) return false;
  return info.session === session || hasEnvironmentVariable(pid, mark);
}

/** Without /proc, as on macOS, the one member is the command's process group: a negative PID. */
function membersOf(family: Family): number[] {
  const { session } = family;
  const pids = allPids();
  if (pids.length === 0) return session && isAlive(-session) ? [-session] : [];
  return pids.filter((pid) => isMember(family, pid));
}

/**
 * Checks a family that a dead process recorded. Its session's number may have been reused since,
 * so the session is kept only if a marked process is in it.
 */
export function verifySession(family: Family): Family {
  const unverified = { mark: family.mark, since: family.since };
  const isOurs = membersOf(unverified).some((pid) => liveProcess(pid)?.session === family.session);
  return isOurs ? family : unverified;
}

/** Resolves once every member is asleep, as a command is that has started up and awaits input. */
export async function untilAtRest(family: Family, givesUp: () => boolean): Promise<void> {
  // Reading all of /proc at each look would take the processor from the command that we wait for.
  const strangers = new Set<number>();
  let lastLook: string | undefined;
  while (!givesUp()) {
    const pids = allPids();
    for (const pid of pids) if (!strangers.has(pid) && !isMember(family, pid)) strangers.add(pid);
    const members = pids.filter((pid) => !strangers.has(pid)).map(liveProcess);
    // One look may miss a child that is born during it. But each fork costs its parent page faults.
    const look = members.map((info) => `${info?.pid} ${info?.pageFaults}`).join();
    if (look === lastLook && members.every((info) => info?.isAsleep)) return;
    lastLook = look;
    await sleep(POLL_MS);
  }
}

/** Sends TERM, then KILL, and resolves when the whole family is gone. */
export async function endFamily(family: Family): Promise<void> {
  const killAt = performance.now() + TERM_GRACE_MS;
  const giveUpAt = killAt + KILL_GRACE_MS;
  // A member may fork while it is being ended, so look again until none is found.
  for (let members = membersOf(family); members.length > 0; members = membersOf(family)) {
    if (performance.now() > giveUpAt) return;
    const isPolite = performance.now() < killAt;
    for (const pid of members) signalProcess(pid, isPolite ? 'SIGTERM' : 'SIGKILL');
    const waitUntil = isPolite ? killAt : giveUpAt;
    while (members.some(isAlive) && performance.now() <= waitUntil) await sleep(POLL_MS);
  }
}
