import { entryOf } from '../../../build/bootloaders/entry.ts';
import type { Scope } from '../../../runtime/scope.ts';
import { splitShellWords } from '../../../runtime/shell-words.ts';
import { DEFAULT_QEMU, type QemuRequest } from '../../../options/requests/local.ts';
import type { BootPlan } from '../../../script/plan.ts';
import { diskFlags, escapeCommas, loadFlags } from './load-flags.ts';
import { type Machine, MACHINES } from './machines.ts';

function hasFlag(command: readonly string[], ...flags: string[]): boolean {
  return command.some((word) => flags.includes(word.replace(/^--/, '-')));
}

function machineFor(plan: BootPlan): Machine | undefined {
  const architecture = entryOf(plan).image?.architecture;
  // Existing scripts for 32-bit PCs rely on the default command and its window.
  const keepsDefault = architecture === 'i386' && !plan.isBareKernel && !plan.root;
  return architecture && !keepsDefault ? MACHINES[architecture] : undefined;
}

/** The program and its flags. `machine` is set if we chose the program. */
function emulator(
  request: QemuRequest,
  plans: readonly BootPlan[],
): { command: string[]; machine?: Machine } {
  const { QEMU, QEMU_FLAGS } = plans[0]?.variables ?? {};
  const named = request.command || QEMU || request.configuredCommand;
  const [program = '', ...ownFlags] = splitShellWords(named ?? DEFAULT_QEMU);
  const replacement = request.flags ?? QEMU_FLAGS;
  const flags = replacement === undefined ? undefined : splitShellWords(replacement);
  const more = splitShellWords(request.moreFlags);
  const machine = plans
    .filter(({ modules }) => !named && modules.length > 0)
    .map(machineFor)
    .find(Boolean);
  if (!machine) return { command: [program, ...(flags ?? ownFlags), ...more] };
  // Of two -m or -cpu flags, QEMU takes the later.
  const ours = hasFlag(flags ?? [], '-M', '-machine') ? [] : machine.flags;
  return { command: [machine.program, ...ours, ...(flags ?? []), ...more], machine };
}

/** `plans` are one, or all on the disc. File names are relative to the first one's build folder. */
export function qemuCommand(
  scope: Scope,
  request: QemuRequest,
  plans: readonly BootPlan[],
  iso: string | undefined,
): string[] {
  const [plan] = plans;
  const { command, machine } = emulator(request, plans);
  const has = (...flags: string[]): boolean => hasFlag(command, ...flags);
  const hasScreen =
    process.platform !== 'linux' || process.env.DISPLAY || process.env.WAYLAND_DISPLAY;
  const isOnTerminal = machine !== undefined && !iso;
  const wouldOpenWindow = !has('-display', '-nographic', '-vnc', '-spice', '-curses');
  // -nographic puts the monitor on stdio, which the serial line must then share.
  const serial = has('-nographic') && !has('-monitor') ? 'mon:stdio' : 'stdio';
  const load = (): string[] =>
    plan?.modules[0] ? loadFlags(scope, entryOf(plan), machine?.console) : [];
  return [
    ...command,
    ...(plan && !has('-name') ? ['-name', escapeCommas(plan.name)] : []),
    ...(wouldOpenWindow && (isOnTerminal || !hasScreen) ? ['-display', 'none'] : []),
    ...(iso ? ['-cdrom', iso] : load()),
    ...(plan ? diskFlags(plan) : []),
    ...(has('-serial') ? [] : ['-serial', serial]),
  ];
}
