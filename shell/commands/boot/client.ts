// Runs our client for `boot`. It reads a stranger's image and runs their regular expressions, so it
// is a process of its own, which is ended if it takes too much of the server.
import type { ChildProcess } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { constants, setPriority } from 'node:os';
import { within } from '../../../process/deadline.ts';
import { exitOf, statusOfSignal } from '../../../process/exit.ts';
import { ownProgram } from '../../../process/installation.ts';
import { spawn } from '../../../process/spawn.ts';
import { causeOf, Failure } from '../../../text/failure.ts';
import { enclosingTurn } from '../../account/connection.ts';
import { Presence } from '../../account/presence.ts';
import { formatBytes } from '../../account/quantities.ts';
import {
  BOOT_CLIENT_FLAG,
  type BootAnswer,
  type BootCall,
  type BootOrder,
} from '../../protocol.ts';
import { STATUS_USAGE } from './command-line.ts';

/** Of processor time in which the client gives no sign of life. Other users' load does not count. */
const STUCK_SECONDS = 5;
/** After this much in all, it only gets the time that nobody else wants. */
const FAIR_SECONDS = 10;
const MAX_MEMORY_BYTES = 1 << 30;
const LOOK_EVERY_MS = 500;
/** For the client to give the board back. */
const LEAVING_MS = 10_000;

export interface ClientPlace {
  readonly folder: string;
  readonly temporaryFolder: string;
  /** Without one, the console shows until the caller leaves. */
  readonly hasKeyboard: boolean;
}

/** The kernel counts in hundredths of a second. */
function usageOf(pid: number): { seconds: number; bytes: number } {
  const stat = readFileSync(`/proc/${pid}/stat`, 'latin1');
  const [user, system] = stat
    .slice(stat.lastIndexOf(')') + 2)
    .split(' ')
    .slice(11, 13);
  const resident = /^VmRSS:\s*(\d+)/m.exec(readFileSync(`/proc/${pid}/status`, 'latin1'));
  return { seconds: (Number(user) + Number(system)) / 100, bytes: Number(resident?.[1]) * 1024 };
}

/** Resolves to the cause, once the client has gone past a limit. */
function watchUsage(client: ChildProcess): Promise<Failure> {
  const { pid = 0 } = client;
  let isAlive = true;
  let secondsWhenAlive = 0;
  client.on('message', () => (isAlive = true));
  const findExcess = (): string | undefined => {
    const { seconds, bytes } = usageOf(pid);
    if (isAlive) secondsWhenAlive = seconds;
    isAlive = false;
    if (seconds > FAIR_SECONDS) setPriority(pid, constants.priority.PRIORITY_LOW);
    if (bytes > MAX_MEMORY_BYTES) return `over ${formatBytes(MAX_MEMORY_BYTES)} of memory`;
    const isStuck = seconds - secondsWhenAlive > STUCK_SECONDS;
    return isStuck ? `${STUCK_SECONDS} s of processor time in one step` : undefined;
  };
  return new Promise((resolve) => {
    const timer = setInterval(() => {
      const excess = findExcess();
      const cure = 'simplify your regular expressions, or check the image';
      if (excess) resolve(new Failure(`the run took ${excess}; ${cure}`, STATUS_USAGE));
    }, LOOK_EVERY_MS);
    client.on('exit', () => clearInterval(timer)).on('error', () => clearInterval(timer));
  });
}

function answerOf(error: unknown): BootAnswer {
  return { failure: causeOf(error), status: error instanceof Failure ? error.status : 1 };
}

/** `findFiles` resolves to the names of the files to boot. Resolves to the client's exit status. */
export async function runClient(
  order: BootOrder,
  { folder, temporaryFolder, hasKeyboard }: ClientPlace,
  findFiles: () => Promise<string[]>,
): Promise<number> {
  const presence = new Presence();
  const [node, script] = ownProgram('novaboot');
  const client = spawn(node, [script, BOOT_CLIENT_FLAG], {
    cwd: folder,
    // We hold no turn that its shells could join.
    env: { ...process.env, TMPDIR: temporaryFolder, NOVABOOT_TURN: enclosingTurn },
    stdio: [hasKeyboard ? 'inherit' : 'pipe', 'inherit', 'inherit', 'ipc'],
  });
  const send = (message: BootOrder | BootAnswer): unknown => client.send(message, () => {});
  client.on('message', (call: BootCall) => {
    if (call === 'order') send(order);
    if (call !== 'files') return;
    void findFiles()
      .then((names) => ({ names }), answerOf)
      .then(send);
  });
  presence.checkParentEvery(LOOK_EVERY_MS);
  presence.watchOutput();
  const exit = exitOf(client);
  const left = presence.ended.then(async () => {
    const { status } = presence.signal.reason as Failure;
    client.kill(status === statusOfSignal('SIGINT') ? 'SIGINT' : 'SIGHUP');
    await within(LEAVING_MS, exit);
    return { status };
  });
  const end = await Promise.race([exit, left, watchUsage(client)]);
  client.kill('SIGKILL');
  if (end instanceof Failure) throw end;
  return end.status;
}
