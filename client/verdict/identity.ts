// Whose system answers: proven to be this run's, proven not to be, or unknown.
import { basename } from 'node:path';
import { toBytes } from '../../text/bytes.ts';
import { Failure } from '../../text/failure.ts';
import { isSameVersion, type KernelVersion } from '../build/kernel/version.ts';
import { quotable } from '../console/escapes.ts';
import type { Restart } from '../console/reader.ts';
import { ExitStatus, labFault } from '../runtime/exit-status.ts';
import type { Origin } from './origin.ts';

export interface ExpectedKernel {
  readonly file: string;
  readonly isLinux: boolean;
  /** It is another kernel, but it is given a Linux to run. */
  readonly hostsLinux: boolean;
  readonly versions: readonly KernelVersion[];
  /** Set if a bootloader file of ours passes them. */
  readonly args?: string;
}

/** What a Linux says of itself, in its boot messages or in /proc. */
export interface Testimony {
  readonly version?: KernelVersion;
  readonly commandLine?: string;
}

export interface ShellTestimony extends Testimony {
  readonly bootId?: string;
  /** Both in seconds. */
  readonly uptime?: number;
  readonly sinceReset?: number;
}

/** All that is known of one boot. In a hold, each run leaves it in a file for the next. */
export interface KnownSystem {
  /** Tells it from other boots. Absent if no run of ours has booted or used it. */
  id?: string;
  /** The scripts' kernels. With none, any system is the right one. */
  kernels: readonly ExpectedKernel[];
  /** The scripts' kernels, where the installed system was asked for. */
  unwanted?: readonly ExpectedKernel[];
  /** It was booted by a run of ours, and not found running. */
  isBooted?: boolean;
  /** Our own boot command has started it. */
  isLaunched?: boolean;
  /** In milliseconds. One clock may jump, and the other stands still while a laptop sleeps. */
  resetAt?: { readonly wall: number; readonly monotonic: number };
  /** That of the system before our reset. */
  formerBootId?: string;
  origin?: Origin;

  /** It has restarted itself on purpose, and all that follows is about what came of that. */
  hasRebooted?: boolean;
  banner?: Testimony;
  shell?: ShellTestimony;
  /** The console has shown a Linux distribution's greeting. */
  showsLinux?: boolean;
  /** The console has shown the board start anew. */
  isResetSeen?: boolean;
  /** Whether the server has seen the board read the kernel. Absent if it cannot tell. */
  wasFetched?: boolean;

  /** It has printed the awaited text, or offered a shell. */
  isUp?: boolean;
  /** A run has failed for it, so what it does next is no news. */
  hasFailed?: boolean;
  /** The line of a panic that no restart has followed. */
  panic?: string;
  /** One that the hold saw between two runs. */
  restart?: Restart;
  /** The lines of the kernel's log that have been judged, and how many reports they made. */
  judgedLines?: string[];
  reports?: number;
  /** What its taint flags and its counters said when they were last judged. */
  taint?: Taint;
  /** The first line of its log, which changes when that is cleared. */
  logStart?: string;
}

export interface Taint {
  readonly flags: number;
  readonly count: number;
}

/** What bootloaders add to the script's arguments. */
const ADDED_WORD = /^(BOOT_IMAGE|initrd|BOOTIF|ip)=/;
/** A bootloader expands or moves these. */
const SPECIAL = /[$"'\\]/;
/** A board's clock may run fast, or start before its kernel does. */
const UPTIME_SLACK = { factor: 1.1, seconds: 2 };

/** `wider` has more than the script's words, which a kernel's built-in arguments can explain. */
type Fit = 'same' | 'wider' | 'other' | undefined;

function fitOf({ args, file }: ExpectedKernel, line: string | undefined): Fit {
  if (args === undefined || line === undefined) return undefined;
  const wordsOf = (text: string): string[] => text.split(/\s+/).filter(Boolean);
  const wanted = wordsOf(args);
  const plain = wordsOf(args.replace(/\S*("[^"]*"|'[^']*'|\\.)\S*/g, ''));
  if (plain.some((word) => !SPECIAL.test(word) && !line.includes(word))) return 'other';
  const extra = wordsOf(line).filter((word) => !wanted.includes(word) && !ADDED_WORD.test(word));
  if (extra.length === 0) return wanted.length > 0 ? 'same' : undefined;
  if (SPECIAL.test(args) || !extra.some((word) => word.startsWith('root='))) return undefined;
  const image = /\bBOOT_IMAGE=(\S+)/.exec(line)?.[1];
  return image && !image.endsWith(toBytes(basename(file))) ? 'other' : 'wider';
}

function hasVersion(kernels: readonly ExpectedKernel[], { version }: Testimony): boolean {
  return kernels.some(({ versions }) =>
    versions.some((one) => version && isSameVersion(one, version)),
  );
}

/** What in a Linux's own words shows that it is none of these kernels. */
function contradiction(kernels: readonly ExpectedKernel[], said: Testimony): string | undefined {
  const { version, commandLine = '' } = said;
  if (kernels.length === 0) return undefined;
  const isComparable = kernels.every(({ versions }) => versions.length > 0);
  if (version && isComparable && !hasVersion(kernels, said))
    return `the board runs Linux ${quotable(`${version.release} ${version.build ?? ''}`)}`;
  if (kernels.every((kernel) => kernel.isLinux && fitOf(kernel, said.commandLine) === 'other'))
    return `the board runs a kernel with other arguments: ${quotable(commandLine)}`;
  return undefined;
}

/** A shell speaks of the system that runs now. An earlier banner may have been the firmware's. */
function testimonyOf({ banner, shell }: KnownSystem): Testimony {
  return shell && (shell.version ?? shell.commandLine) !== undefined ? shell : (banner ?? {});
}

/** Undefined if there is no uptime to tell by. */
function isFresh({ shell }: KnownSystem): boolean | undefined {
  if (shell?.uptime === undefined || shell.sinceReset === undefined) return undefined;
  return shell.uptime <= shell.sinceReset * UPTIME_SLACK.factor + UPTIME_SLACK.seconds;
}

/** The console has shown the user's kernel start. */
export function hasStarted({ kernels, banner = {} }: KnownSystem): boolean {
  return hasVersion(kernels, banner) && !contradiction(kernels, banner);
}

/** Whether the system has named itself as the user's. */
function hasNamedItself(system: KnownSystem): boolean {
  const said = testimonyOf(system);
  const fits = system.kernels.map((kernel) => fitOf(kernel, said.commandLine));
  return fits.includes('same') || (hasVersion(system.kernels, said) && !fits.includes('wider'));
}

/** A Linux answers, or prints, where the user's kernel gives no reason to expect one. */
function showsOtherSystem(system: KnownSystem): boolean {
  const said = testimonyOf(system);
  const fits = system.kernels.map((kernel) => fitOf(kernel, said.commandLine));
  if (system.kernels.some(({ hostsLinux }) => hostsLinux)) return false;
  if (fits.includes('wider') || fits.includes('other')) return true;
  const isLinux = system.showsLinux === true || system.banner !== undefined;
  return isLinux && !system.shell && !system.kernels.some((kernel) => kernel.isLinux);
}

function whyNotOurs(system: KnownSystem): string | undefined {
  const { kernels, unwanted = [], shell, wasFetched } = system;
  const said = testimonyOf(system);
  if (shell?.bootId !== undefined && shell.bootId === system.formerBootId)
    return 'the reset did nothing, for the boot ID is the same as before';
  if (unwanted.some((kernel) => wasFetched === true || fitOf(kernel, said.commandLine) === 'same'))
    return "the board has booted the script's files again; have it prefer its own disk";
  if (kernels.length === 0) return undefined;
  if (isFresh(system) === false)
    return `the reset did nothing, for the system has been up for ${Math.round(shell?.uptime ?? 0)} s`;
  if (wasFetched === false && !hasNamedItself(system))
    return `the board has not fetched ${kernels[0]?.file} from the server since its reset`;
  return contradiction(kernels, said);
}

function afterReboot(why: string): Failure {
  const message = `your kernel has restarted the board, and ${why}; if that is meant, add --allow-reboot`;
  return new Failure(message, ExitStatus.bootFailed);
}

/** Undefined unless the system is proven to be another one than was asked for. */
export function objectionTo(system: KnownSystem): Failure | undefined {
  const why = whyNotOurs(system);
  if (why === undefined) return undefined;
  if (system.unwanted) return labFault(`the installed system did not start: ${why}`);
  if (system.hasRebooted) return afterReboot(why);
  if (!hasStarted(system)) return labFault(`your kernel did not start: ${why}`);
  return new Failure(`another system took over from your kernel: ${why}`, ExitStatus.bootFailed);
}

/** Only Linux says what it is. Of another kernel, and of one that we cannot read, a new start must do. */
function cannotProveItself({ kernels, shell }: KnownSystem): boolean {
  return kernels.every(({ isLinux, versions }) => !isLinux || (shell && versions.length === 0));
}

/** Whether the server's word on the download could change the finding. */
export function isInDoubt(system: KnownSystem): boolean {
  const { kernels, unwanted, isLaunched } = system;
  return unwanted !== undefined || !(kernels.length === 0 || isLaunched || hasNamedItself(system));
}

/** Undefined if the system is proven to be the user's. The message says how to get evidence. */
export function lackOfProof(system: KnownSystem): Failure | undefined {
  const { kernels, wasFetched, shell } = system;
  if (kernels.length === 0 || wasFetched || !isInDoubt(system)) return undefined;
  if (system.hasRebooted) return afterReboot('nothing proves that it has come back');
  const lack = (advice: string): Failure =>
    labFault(
      `nothing proves that the board runs your ${kernels[0]?.file}${advice}, or add --no-strict`,
    );
  if (showsOtherSystem(system))
    return lack(', and it shows signs of another system; let --uboot start it');
  if (!cannotProveItself(system))
    return lack(
      shell ? '; boot without "quiet", give it /proc' : '; boot without "quiet", add --run=true',
    );
  if (isFresh(system) ?? system.isResetSeen) return undefined;
  return lack(
    ', since the reset had no visible effect; check the reset, show the firmware on the console',
  );
}
