// Tells the starter what QEMU lends it, and how its shell is to start.
import { closeSync, constants, openSync, readFileSync, realpathSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { ownScript } from '../../../process/installation.ts';
import { shellQuote } from '../../../text/shell-quote.ts';
import { boardProgram } from '../../runtime/board-programs.ts';
import { usageError } from '../../runtime/exit-status.ts';
import type { Io } from '../../runtime/io.ts';
import type { Scope } from '../../runtime/scope.ts';
import { findTool } from '../../runtime/tools.ts';
import type { BootRoute } from '../../options/requests/generate.ts';
import { derivedName } from '../../script/derived-name.ts';
import { lendingOption, shareMountTag } from '../../script/lent.ts';
import type { BootPlan, Module } from '../../script/plan.ts';
import { entriesOf, textOf } from '../bootloaders/entry.ts';
import { CpioWriter } from '../generate/cpio.ts';
import { OWN_ARCHITECTURE, SHELL_END_LINE, SHELL_READS_LINE } from './guest.ts';

const SYSTEM_FOLDERS = [
  '/usr/local/sbin',
  '/usr/local/bin',
  '/usr/sbin',
  '/usr/bin',
  '/sbin',
  '/bin',
];
/** The guest has its own of these, which hides this machine's. */
const HIDDEN = /^\/(run\/|dev\/shm(\/|$))/;
const NO_START = /^\/(run$|(proc|sys|dev(?!\/shm(\/|$)))(\/|$))/;
const AFTER_SHELL = `sync; echo; ${shellQuote(['echo', SHELL_END_LINE])}`;

/** Where the starter's archives go. */
interface Files {
  readonly scratch: string;
  add(name: string, source: string, where: string): Promise<Module>;
}

/** `hasInitrd` is whether the plan has one that starts the system. */
export function checkLending(plan: BootPlan, hasInitrd: boolean): void {
  const option = lendingOption(plan);
  if (!option) return;
  const [entry] = entriesOf([plan]);
  if (!entry?.isLinux) throw usageError(`${option} needs a Linux kernel`);
  if (hasInitrd) {
    const cure = "boot the kernel without its initrd, and add the initrd's files by --overlay";
    throw usageError(`${option} is mounted by novaboot's own initrd; ${cure}`);
  }
  if (!plan.root?.isThisMachine) return;
  const architecture = entry.image?.architecture;
  if (architecture !== OWN_ARCHITECTURE) {
    const kernel = `${entry.kernel.file} is for ${architecture ?? 'an unknown processor'}`;
    const programs = `this machine's programs are for ${OWN_ARCHITECTURE ?? process.arch}`;
    throw usageError(`${option}: ${kernel}, and ${programs}; give a root of the kernel's kind`);
  }
  if (NO_START.test(process.cwd()))
    throw usageError(`${option}: the guest has its own ${process.cwd()}; start in another folder`);
}

/** Version managers, and NixOS, keep links to their programs in /run. */
function withoutHiddenLinks(path: string): string[] {
  try {
    return [HIDDEN.test(path) ? realpathSync.native(path) : path];
  } catch {
    return [];
  }
}

function searchPath(): string[] {
  const folders = (process.env.PATH ?? '').split(delimiter).filter(Boolean);
  return [...new Set([...folders.flatMap(withoutHiddenLinks), ...SYSTEM_FOLDERS])];
}

function mountCommands({ root, shares = [] }: BootPlan): string[][] {
  const needed = root?.isThisMachine ? [process.cwd(), ...searchPath()] : [];
  return [
    ...needed.filter((folder) => HIDDEN.test(folder)).map((folder) => ['uncover', folder]),
    ...shares.map(({ destination }, index) => ['share', shareMountTag(index), destination]),
  ];
}

function exported(variables: Readonly<Record<string, string | undefined>>): string {
  const set = Object.entries(variables).filter(([, value]) => value);
  return shellQuote(['export', ...set.map(([name, value]) => `${name}=${value}`)]);
}

function enterThisMachine(): string[] {
  const { HOME, LANG } = process.env;
  // To root, git opens only the repositories of sudo's caller.
  const SUDO_UID = process.env.SUDO_UID ?? String(process.getuid?.());
  return [
    exported({ PATH: searchPath().join(delimiter), HOME, LANG, SUDO_UID }),
    `${shellQuote(['cd', process.cwd()])} || exit`,
  ];
}

/** A serial line carries no size. A run that a person ends by `exit` must not wait for more. */
function personsShell({ stdout, stderr }: Io, isThisMachine: boolean): string[] {
  const { rows = 0, columns = 0 } = stdout.isTTY ? stdout : stderr;
  const own = isThisMachine ? findTool(process.env.SHELL ?? '/bin/sh') : undefined;
  const [shell = '/bin/sh'] = own ? withoutHiddenLinks(own) : [];
  return [
    exported({ TERM: process.env.TERM, SHELL: shell }),
    ...(rows && columns ? [`stty rows ${rows} cols ${columns}`] : []),
    shellQuote([shell, '-i']),
    AFTER_SHELL,
  ];
}

/** A line editor would lose a Ctrl-D that was typed ahead, and a command would use it up. */
function pipedShell(): string[] {
  return [
    "trap '' INT",
    shellQuote(['echo', SHELL_READS_LINE]),
    // busybox's cat would wait in sendfile, which keeps the pipe locked against its reader.
    `dd bs=4096 2>/dev/null | { trap : INT; /bin/sh -i +m; ${AFTER_SHELL}; }`,
  ];
}

/**
 * Under emulation, typing the agent takes 0.1 s, and so does each start of a program of this
 * machine's. So the agent runs in busybox, and only the user's commands in the system's sh.
 */
function agentsShell(isThisMachine: boolean): string[] {
  const NOVABOOT_SH = isThisMachine ? '/bin/sh' : undefined;
  const shell = isThisMachine ? '/dev/.novaboot/busybox sh' : '/bin/sh';
  return [exported({ NOVABOOT_AGENT: boardProgram('agent'), NOVABOOT_SH }), `exec ${shell} -i`];
}

/** Undefined if the starter's usual shell will do. */
function shellFor(io: Io, route: BootRoute, plan: BootPlan): string[] | undefined {
  const isThisMachine = plan.root?.isThisMachine ?? false;
  const isForLibrary = !('stdin' in io.streams);
  if (!route.passesKeys || isForLibrary) return agentsShell(isThisMachine);
  if (io.isStdinTerminal) return personsShell(io, isThisMachine);
  return plan.isBareKernel && route.isOnlyShell && !io.isStdinEmpty ? pipedShell() : undefined;
}

function guestScript(plan: BootPlan, shell: readonly string[] = ['exec /bin/sh -i']): string {
  const isThisMachine = plan.root?.isThisMachine ?? false;
  const mounts = mountCommands(plan).map(shellQuote);
  const shellStart = [...(isThisMachine ? enterThisMachine() : []), ...shell];
  return textOf([
    lendingOption(plan) && readFileSync(ownScript('guest-mounts')[1], 'utf8'),
    isThisMachine ? 'is_this_machine=1' : undefined,
    mounts.length > 0 ? 'has_lent_folders=1' : undefined,
    `add_lent_folders() { ${[...mounts, ':'].join(' && ')}; }`,
    `shell_start=${shellQuote([shellStart.join('\n')])}`,
  ]);
}

/** For a plan whose only initrd is the starter, in QEMU. */
export async function withGuestScript(
  { io }: Scope,
  plan: BootPlan,
  files: Files,
  route: BootRoute,
): Promise<BootPlan> {
  const shell = shellFor(io, route, plan);
  if (!shell && !lendingOption(plan)) return plan;
  const path = join(files.scratch, 'guest');
  const descriptor = openSync(path, 'w');
  try {
    const archive = new CpioWriter(descriptor);
    const entry = { name: Buffer.from('novaboot/guest.sh'), mode: constants.S_IFREG | 0o600 };
    archive.add(entry, Buffer.from(guestScript(plan, shell)));
    archive.end();
  } finally {
    closeSync(descriptor);
  }
  const added = await files.add(derivedName(['guest', plan.name], 'cpio'), path, plan.scriptPath);
  return { ...plan, modules: [...plan.modules, { ...added, isAddition: true }] };
}
