// How a shell reaches its scheduler. It starts one if there is none, and replaces one that is frozen.
import type { ChildProcess } from 'node:child_process';
import { existsSync, realpathSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { within } from '../../process/deadline.ts';
import { ownProgram } from '../../process/installation.ts';
import { liveProcess, signalProcess, ticksSinceBoot } from '../../process/proc.ts';
import { Failure } from '../../text/failure.ts';
import { ownBoardName, sharedFolderOf, spareQueueOf } from '../account/membership.ts';
import { labOfThisBoard } from '../keys/lab-keys.ts';
import { askHelper } from '../power/systemd.ts';
import { startDetached } from '../power/unattended.ts';
import { findLocker } from './board-lock.ts';
import { firstMessage, type Queues, type SchedulerRequest, sendMessage } from './messages.ts';
import { createInQueue, privateFolders, privateQueue } from './queue-folder.ts';
import { connectTo } from './sessions.ts';

/** A scheduler has this socket in its account's private folder, and in each that a board shares. */
export const SCHEDULER_SOCKET = 'scheduler';
/** A scheduler does nothing that blocks, so one that is silent for this long is frozen. */
export const FROZEN_MS = 5000;
const START_SECONDS = 60;
const START_PAUSE_MS = 20;
const MS_PER_TICK = 10;

type Outcome = Queues | 'absent' | 'frozen';

async function call(path: string | undefined, request: SchedulerRequest): Promise<Outcome> {
  const socket = path && (await connectTo(path).catch(() => undefined));
  if (!socket) return 'absent';
  sendMessage(socket, request);
  const answering = firstMessage<Queues>(socket, Infinity).then((answer) => answer ?? 'absent');
  return (await within(FROZEN_MS, answering).finally(() => socket.destroy())) ?? 'frozen';
}

function socketsIn(folders: readonly string[]): string[] {
  return folders.map((folder) => `${folder}/${SCHEDULER_SOCKET}`).filter(existsSync);
}

/** A read-only disk may keep a dead socket in the first folder. */
const ownSocket = (): string | undefined => socketsIn(privateFolders()).at(-1);

function labSocket(): string | undefined {
  if (!labOfThisBoard()) return undefined;
  return socketsIn([sharedFolderOf(ownBoardName()), spareQueueOf(ownBoardName())]).at(-1);
}

/** A dead one counts, since its waiters are on their way back. */
export function hasScheduler(): boolean {
  return (labSocket() ?? ownSocket()) !== undefined;
}

/** The scheduler holds its folder's lock. A young one is not the one that has kept us waiting. */
function killFrozen(): void {
  for (const folder of privateFolders()) {
    const locker = liveProcess(findLocker(folder)?.pid ?? 0);
    const ageMs = locker ? (ticksSinceBoot() - locker.startTime) * MS_PER_TICK : 0;
    if (locker && ageMs > FROZEN_MS / 2) signalProcess(locker.pid, 'SIGKILL');
  }
}

/** Of several that start at once, all but one fail to get the lock, and never become a Node. */
function start(): Promise<ChildProcess> {
  return createInQueue(privateQueue, (folder) => {
    const lock = ['flock', '--nonblock', '--no-fork', realpathSync(folder)];
    return startDetached([...lock, ...ownProgram('scheduler')]);
  });
}

/** The scheduler of our own account, be that a lab or a lone board. */
export async function askOwnScheduler(request: SchedulerRequest): Promise<Queues> {
  const deadline = Date.now() + START_SECONDS * 1000;
  let started: ChildProcess | undefined;
  for (let killAt = Date.now() + FROZEN_MS; Date.now() < deadline; await sleep(START_PAUSE_MS)) {
    const outcome = await call(ownSocket(), request);
    if (typeof outcome === 'object') return outcome;
    if (Date.now() >= killAt) {
      killFrozen();
      killAt = Date.now() + FROZEN_MS;
    }
    if (started?.exitCode !== null || started.signalCode !== null) started = await start();
  }
  throw new Failure(
    `the queue's scheduler did not start within ${START_SECONDS} s; syslog may say why`,
  );
}

/** A board may not act as its lab, so root's helper does it. */
async function wakeLab(): Promise<boolean> {
  return (await askHelper('wake-lab', START_SECONDS)).succeeded;
}

/**
 * Starts a scheduler if need be. A board that cannot reach its lab's is a lab of one, until the lab's
 * scheduler finds its waiters.
 */
export async function askScheduler(request: SchedulerRequest): Promise<Queues> {
  if (labOfThisBoard()) {
    let outcome = await call(labSocket(), request);
    if (typeof outcome !== 'object' && (await wakeLab()))
      outcome = await call(labSocket(), request);
    if (typeof outcome === 'object') return outcome;
  }
  return askOwnScheduler(request);
}

/** Starts none. If it ends a frozen one, the waiters start the next. Never rejects. */
export async function tellScheduler(request: SchedulerRequest): Promise<void> {
  try {
    if ((await call(labSocket(), request)) === 'frozen') await wakeLab();
    if ((await call(ownSocket(), request)) === 'frozen') killFrozen();
  } catch {
    // The next shell tries again.
  }
}
