import { basename, resolve } from 'node:path';
import { describeExit } from '../../../../process/exit.ts';
import { type ConnectedJob, startPipedJob } from '../../../../process/piped-job.ts';
import { causeOf, Failure } from '../../../../text/failure.ts';
import { shellQuote } from '../../../../text/shell-quote.ts';
import { ExitStatus } from '../../../ground/exit-status.ts';
import type { Scope } from '../../../ground/scope.ts';
import { requireTool } from '../../../ground/tools.ts';
import type { QemuRequest } from '../../../options/requests/local.ts';
import { requireFiles } from '../../../script/files.ts';
import { onlyPlan } from '../../../script/only-plan.ts';
import type { BootPlan } from '../../../script/plan.ts';
import type { Target, TargetConsole } from '../../target.ts';
import { qemuCommand } from './command-line.ts';
import { type Monitor, planMonitor } from './monitor.ts';

/** On a terminal of its own, QEMU quits at Ctrl-C. On pipes, that key reaches the guest. */
async function startQemu(
  { io }: Scope,
  command: string[],
  cwd: string,
  onPty: boolean,
): Promise<ConnectedJob> {
  if (!onPty) return startPipedJob(command, { cwd }, io.stdio[2]);
  const { startPtyJob } = await import('../../../../process/pty-job.ts');
  const { columns = 0, rows = 0 } = io.stdout;
  return startPtyJob(command, { cwd, size: { columns, rows } });
}

export function qemuTarget(
  scope: Scope,
  request: QemuRequest,
  plans: readonly BootPlan[],
  iso: string | undefined,
): Target {
  let monitor: Monitor | undefined;
  const open = async (): Promise<TargetConsole> => {
    const plan = iso ? plans[0] : onlyPlan(scope.io, plans, 'QEMU without --iso');
    const cwd = plan?.buildDir ?? process.cwd();
    const [program = '', ...args] = qemuCommand(scope, request, iso || !plan ? plans : [plan], iso);
    const path = requireTool(program.includes('/') ? resolve(cwd, program) : program);
    // A program with another name is a wrapper, which may run QEMU on the machine with the files.
    const isLocal = basename(program).startsWith('qemu');
    if (plan && isLocal) requireFiles({ ...plan, copies: [], chainload: undefined });
    scope.io.say(`Running: ${shellQuote([program, ...args])}`);
    // Only a key on a terminal asks for a break.
    monitor = isLocal && scope.io.isStdinTerminal ? planMonitor(scope) : undefined;
    const onPty = scope.io.isStdinTerminal && !request.isInteractive;
    const job = await startQemu(scope, [path, ...args, ...(monitor?.flags ?? [])], cwd, onPty);
    scope.defer(() => job.end());
    const closed = job.exit.then(
      (exit) =>
        exit.status === 0
          ? undefined
          : new Failure(`${program} ${describeExit(exit)}`, ExitStatus.labFault),
      (error: unknown) => new Failure(`cannot run ${program}: ${causeOf(error)}`),
    );
    return { input: job.input, output: job.output, closed, isMachine: true };
  };
  const sendBreak = async (): Promise<void> => {
    if (!monitor) throw new Failure('this QEMU has no monitor for a break', ExitStatus.usage);
    await monitor.sendBreak();
  };
  return { name: 'QEMU', open, sendBreak, bootsWhenOpened: true };
}
