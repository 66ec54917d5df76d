// Where a task's target comes from: a lab server, the --hold around us, or this machine.
import { printable } from '../../text/printable.ts';
import type { Scope } from '../runtime/scope.ts';
import type { JobPlace } from '../options/requests/lab.ts';
import { filesToDeploy } from '../script/files.ts';
import type { BoardFaults } from '../targets/lab/pool/pool.ts';
import type { Channel, TargetSource } from '../targets/target.ts';
import { pinFiles, withNeedsOf } from './files.ts';
import type { Task } from './task.ts';

export type OpenSource = (scope: Scope, place?: JobPlace) => TargetSource;

/** The caller's part in the wait for a lab's board. */
export interface Queueing {
  /** We wait in the queue. The caller may use the terminal until `withdraw`, since ssh asks nothing. */
  offer(): void;
  withdraw(): void;
  /** Gets each line that tells of the queue. */
  readonly onLine?: (line: string) => void;
  readonly faults?: BoardFaults;
}

/** Does, once, what must come before any wait. The task's files may move for that. */
export async function prepareSource(
  scope: Scope,
  given: Task,
  queueing?: Queueing,
): Promise<{ task: Task; openSource: OpenSource }> {
  const { requests, goals } = given;
  const { lab, local, holdAround: hold } = requests;
  const report = (line: string): void => {
    queueing?.onLine?.(line);
    if (!scope.io.isQuiet) goals.screen.write(`${printable(line)}\n`);
  };
  if (!lab && hold) {
    const { heldLocalTarget } = await import('../targets/lab/inside-hold.ts');
    const openChannel = async (): Promise<Channel> =>
      (await import('../hold/channels.ts')).borrowChannel(hold.socket);
    const openSource: OpenSource = (own) => ({
      take: () => Promise.resolve({ ...heldLocalTarget(own, hold, report), openChannel }),
    });
    return { task: given, openSource };
  }
  if (!lab) {
    const { localTarget } = await import('../targets/local/local.ts');
    const request = {
      ...local,
      qemu: { ...local.qemu, mayBeReset: goals.usesSystem || goals.isHeld },
    };
    const openSource: OpenSource = (own) => ({
      take: () => localTarget(own, request, given.build),
    });
    return { task: given, openSource };
  }
  const build = given.isAlreadyUp ? given.build : await pinFiles(scope, given.build, requests);
  const task = { ...given, build };
  const forwarder = new (await import('../targets/lab/forward.ts')).Forwarder(scope, lab.forwards);
  await forwarder.listen();
  const { copy, loader } = requests.options;
  const waiting = {
    files: copy === undefined && loader !== 'ymodem' ? filesToDeploy(build.plans, []) : [],
    report,
    forwarder,
    faults: queueing?.faults,
    onQueued: (): void => {
      void build.beforeLongWait?.();
      queueing?.offer();
    },
    beforeLogins: () => queueing?.withdraw(),
  };
  if (hold) {
    const { heldTarget } = await import('../targets/lab/inside-hold.ts');
    return { task, openSource: (own) => ({ take: () => heldTarget(own, hold, lab, waiting) }) };
  }
  const request = withNeedsOf(build, lab);
  const { Pool } = await import('../targets/lab/pool/pool.ts');
  const openSource: OpenSource = (own, place) =>
    new Pool(own, place ? { ...request, boards: [place.account], place } : request, waiting);
  return { task, openSource };
}
