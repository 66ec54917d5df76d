import { entriesOf, entryOf } from '../../../build/bootloaders/entry.ts';
import type { Scope } from '../../../runtime/scope.ts';
import { splitShellWords } from '../../../runtime/shell-words.ts';
import { DEFAULT_QEMU, type QemuRequest } from '../../../options/requests/local.ts';
import type { BootPlan } from '../../../script/plan.ts';
import { acceleratorFlags, clockArgument } from './accelerator.ts';
import { diskFlags, escapeCommas, loadFlags, quickResetFlags } from './load-flags.ts';
import { type Machine, machineFor, quickerMachine } from './machines.ts';

function hasFlag(command: readonly string[], ...flags: string[]): boolean {
  return command.some((word) => flags.includes(word.replace(/^--/, '-')));
}

/** QEMU's default network leads to this machine's loopback services, and on to its network. */
function networkFlags(
  { hasNetwork }: QemuRequest,
  usersFlags: string[],
  machine?: Machine,
): string[] {
  const isUsersChoice = hasFlag(
    usersFlags,
    '-M',
    '-machine',
    '-net',
    '-netdev',
    '-nic',
    '-nodefaults',
  );
  const model = machine?.card ? `,model=${machine.card}` : '';
  if (isUsersChoice) return [];
  if (hasNetwork) return model ? ['-nic', `user${model}`] : [];
  return ['-nic', machine?.lacksCard ? 'none' : `user,restrict=on${model}`];
}

/** With one of these, the user has chosen how the guest runs. */
const DECIDES_ACCELERATOR = [
  '-accel',
  '-enable-kvm',
  '-M',
  '-machine',
  '-cpu',
  '-bios',
  '-d',
  '-icount',
  '-plugin',
  '-singlestep',
];

/** Only under emulation can gdb set a breakpoint in a kernel that is still to be unpacked. */
function speedFlags(
  request: QemuRequest,
  plans: readonly BootPlan[],
  usersFlags: string[],
): string[] {
  const [entry] = entriesOf(plans);
  if (!entry?.isLinux || request.gdbPort !== undefined) return [];
  return hasFlag(usersFlags, ...DECIDES_ACCELERATOR)
    ? []
    : acceleratorFlags(entry.image?.architecture);
}

function sizeFlags({ cpus, megabytes }: QemuRequest): string[] {
  return [...(cpus ? ['-smp', String(cpus)] : []), ...(megabytes ? ['-m', `${megabytes}M`] : [])];
}

/** The program and its flags. `machine` is set if we chose the program. */
function emulator(
  request: QemuRequest,
  plans: readonly BootPlan[],
  iso: string | undefined,
): { command: string[]; network: string[]; machine?: Machine } {
  const { QEMU, QEMU_FLAGS } = plans[0]?.variables ?? {};
  const named = request.command || QEMU || request.configuredCommand;
  const [program = '', ...ownFlags] = splitShellWords(named ?? DEFAULT_QEMU);
  const replacement = request.flags ?? QEMU_FLAGS;
  const flags = replacement === undefined ? undefined : splitShellWords(replacement);
  const more = [...sizeFlags(request), ...splitShellWords(request.moreFlags)];
  const usual = plans
    .filter(({ modules }) => !named && modules.length > 0)
    .map(machineFor)
    .find(Boolean);
  const isOurChoice = !iso && !flags && request.moreFlags === '';
  const machine = usual && plans[0] && isOurChoice ? quickerMachine(usual, plans[0]) : usual;
  const network = named ? [] : networkFlags(request, [...(flags ?? []), ...more], machine);
  if (!machine) return { command: [program, ...(flags ?? ownFlags), ...more], network };
  // Of two -m or -cpu flags, QEMU takes the later.
  const ours = hasFlag(flags ?? [], '-M', '-machine') ? [] : machine.flags;
  const usersFlags = [...(flags ?? []), ...more];
  const speed = speedFlags(request, plans, usersFlags);
  return { command: [machine.program, ...ours, ...speed, ...usersFlags], network, machine };
}

/** `plans` are one, or all on the disc. File names are relative to the first one's build folder. */
export function qemuCommand(
  scope: Scope,
  request: QemuRequest,
  plans: readonly BootPlan[],
  iso: string | undefined,
): string[] {
  const [plan] = plans;
  const { command, network, machine } = emulator(request, plans, iso);
  const has = (...flags: string[]): boolean => hasFlag(command, ...flags);
  const hasScreen =
    process.platform !== 'linux' || process.env.DISPLAY || process.env.WAYLAND_DISPLAY;
  const isOnTerminal = machine !== undefined && !iso;
  const isLargeSystem = isOnTerminal && plan?.root !== undefined;
  const wouldOpenWindow = !has('-display', '-nographic', '-vnc', '-spice', '-curses');
  // -nographic puts the monitor on stdio, which the serial line must then share.
  const serial = has('-nographic') && !has('-monitor') ? 'mon:stdio' : 'stdio';
  const isSystem = (plan?.isBareKernel ?? plan?.root ?? plan?.shares) !== undefined;
  const isEmulatedPc = machine?.console && !has('-icount') && !/kvm|hvf/.test(command.join(' '));
  const clock = isSystem && isEmulatedPc ? clockArgument() : '';
  const load = (): string[] =>
    plan?.modules[0] ? loadFlags(scope, entryOf(plan), request, machine?.console, clock) : [];
  return [
    ...command,
    ...(plan && !has('-name') ? ['-name', escapeCommas(plan.name)] : []),
    ...(wouldOpenWindow && (isOnTerminal || !hasScreen) ? ['-display', 'none'] : []),
    ...(iso ? ['-cdrom', iso] : load()),
    ...(plan && isLargeSystem ? quickResetFlags(scope, entryOf(plan)) : []),
    ...(plan ? diskFlags(plan) : []),
    ...(has('-serial') ? [] : ['-serial', serial]),
    ...network,
  ];
}
