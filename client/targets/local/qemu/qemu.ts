// QEMU as a target. Its console lasts while one QEMU after another is started behind it.
import { once } from 'node:events';
import { basename, resolve } from 'node:path';
import { PassThrough, type Readable } from 'node:stream';
import { within } from '../../../../process/deadline.ts';
import { describeExit, type Exit } from '../../../../process/exit.ts';
import {
  type ConnectedSubprocess,
  startPipedSubprocess,
} from '../../../../process/piped-subprocess.ts';
import { causeOf, Failure } from '../../../../text/failure.ts';
import { shellQuote } from '../../../../text/shell-quote.ts';
import { ExitStatus, usageError } from '../../../runtime/exit-status.ts';
import type { Scope } from '../../../runtime/scope.ts';
import { requireTool } from '../../../runtime/tools.ts';
import type { QemuRequest } from '../../../options/requests/local.ts';
import { requireFiles } from '../../../script/files.ts';
import { lendingOption } from '../../../script/lent.ts';
import { onlyPlan } from '../../../script/only-plan.ts';
import type { Bootable, Channel, Target, TargetConsole } from '../../target.ts';
import { type Channels, planChannels } from './channels.ts';
import { qemuCommand } from './command-line.ts';
import { planLending } from './lend.ts';
import { type Monitor, planMonitor } from './monitor.ts';

const LAST_WORDS_MS = 1000;

/** On a terminal of its own, QEMU quits at Ctrl-C. On pipes, that key reaches the guest. */
async function startSubprocess(
  { io, signal }: Scope,
  command: string[],
  cwd: string,
  onPty: boolean,
): Promise<ConnectedSubprocess> {
  if (!onPty) {
    const subprocess = startPipedSubprocess(command, { cwd }, 'pipe');
    const errors = (subprocess.errors as Readable).setEncoding('latin1');
    // That we have ended it is no news.
    errors.on('data', (text: string) => {
      if (!signal.aborted) io.print(io.stderr, io.isRaw ? text.replaceAll('\n', '\r\n') : text);
    });
    const told = once(errors, 'close');
    return { ...subprocess, exit: subprocess.exit.finally(() => within(LAST_WORDS_MS, told)) };
  }
  const { startPtySubprocess } = await import('../../../../process/pty-subprocess.ts');
  const { columns = 0, rows = 0 } = io.stdout;
  return startPtySubprocess(command, { cwd, size: { columns, rows } });
}

export class Qemu implements Target {
  readonly name = 'QEMU';
  private readonly input = new PassThrough();
  private readonly output = new PassThrough();
  private noteClosed: (failure: Failure | undefined) => void = () => {};
  private last?: Bootable;
  private running?: {
    readonly scope: Scope;
    readonly monitor?: Monitor;
    readonly channels?: Channels;
  };

  constructor(
    private readonly scope: Scope,
    private readonly request: QemuRequest,
  ) {}

  readonly open = (): Promise<TargetConsole> => {
    const { input, output } = this;
    const closed = new Promise<Failure | undefined>((resolve) => (this.noteClosed = resolve));
    return Promise.resolve({ input, output, closed, isMachine: true });
  };

  readonly start = async (bootable: Bootable): Promise<void> => {
    await this.off();
    this.last = bootable;
    const { plans, iso } = bootable;
    const { request } = this;
    const scope = this.scope.child();
    const plan = iso ? plans[0] : (onlyPlan(plans, 'QEMU without --iso') ?? plans.at(-1));
    const cwd = plan?.buildDir ?? process.cwd();
    const plain = qemuCommand(scope, request, iso || !plan ? plans : [plan], iso);
    const lending = planLending(plan, plain);
    const command = [...plain, ...lending.flags];
    const [program = '', ...args] = command;
    const path = requireTool(program.includes('/') ? resolve(cwd, program) : program);
    // A program with another name is a wrapper, which may run QEMU on the machine with the files.
    const isLocal = basename(program).startsWith('qemu');
    if (plan && isLocal) requireFiles({ ...plan, copies: [], chainload: undefined });
    const { gdbPort, mayBeReset } = request;
    const debugging =
      gdbPort === undefined
        ? undefined
        : await (await import('./gdb.ts')).planDebugging(scope, gdbPort, plans);
    scope.io.say(`Running: ${shellQuote(command)}`);
    const { isStdinTerminal } = scope.io;
    // A key on a terminal may ask for a break.
    const monitor = isLocal && (isStdinTerminal || mayBeReset) ? planMonitor(scope) : undefined;
    const channels = isLocal && mayBeReset ? planChannels(scope, command) : undefined;
    const socketFlags = [monitor, channels, debugging].flatMap((part) => part?.flags ?? []);
    const takesEveryKey =
      request.isInteractive || (plan && (plan.isBareKernel ?? lendingOption(plan)));
    const subprocess = await startSubprocess(
      scope,
      [...lending.guard, path, ...args, ...socketFlags],
      cwd,
      isStdinTerminal && !takesEveryKey,
    );
    this.running = { scope, monitor, channels };
    this.connect(scope, subprocess, program, plan?.isBareProgram ?? false);
  };

  /** A new QEMU would also lose what the guest has written to its disks. */
  readonly reset = async (): Promise<void> => {
    const monitor = this.running?.monitor;
    if (monitor) return monitor.reset();
    if (this.running && this.last?.plans.some(({ disks }) => disks?.root)) {
      const cure = "reboot by a command, as in --reboot='reboot -f'";
      throw usageError(
        `this QEMU has no monitor, so a reset would lose the root's changes; ${cure}`,
      );
    }
    await this.off();
    await this.on();
  };

  readonly on = async (): Promise<void> => {
    if (!this.last) throw usageError('QEMU can only be switched on after a boot');
    if (!this.running) await this.start(this.last);
  };

  readonly off = async (): Promise<void> => {
    await this.running?.scope.close();
    this.running = undefined;
  };

  readonly sendBreak = async (): Promise<void> => {
    const monitor = this.running?.monitor;
    if (!monitor) throw usageError('this QEMU has no monitor for a break');
    await monitor.sendBreak();
  };

  readonly openChannel = async (): Promise<Channel> => {
    const channels = this.running?.channels;
    if (!channels) throw new Failure('QEMU runs behind a wrapper, which may be on another machine');
    return channels.open();
  };

  /** The console ends with a QEMU that exits by itself. */
  private connect(
    scope: Scope,
    subprocess: ConnectedSubprocess,
    program: string,
    isProgram: boolean,
  ): void {
    const { input, output } = this;
    input.pipe(subprocess.input);
    subprocess.output.pipe(output);
    scope.defer(() => {
      input.unpipe();
      subprocess.output.unpipe().resume();
      return subprocess.end();
    });
    const failureOf = (exit: Exit): Failure | undefined => {
      // QEMU exits so if it cannot load a program, or if that reports a failure by semihosting.
      const status = isProgram && !exit.signal ? ExitStatus.bootFailed : ExitStatus.labFault;
      return exit.status === 0
        ? undefined
        : new Failure(`${program} ${describeExit(exit)}`, status);
    };
    void subprocess.exit
      .then(failureOf, (error: unknown) => new Failure(`cannot run ${program}: ${causeOf(error)}`))
      .then((failure) => {
        if (!scope.signal.aborted || this.scope.signal.aborted) this.noteClosed(failure);
      });
  }
}
