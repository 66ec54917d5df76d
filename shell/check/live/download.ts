// Has our client make U-Boot download a file, and mends the client's options after each failure
// whose cure is known. So the options that it ends with have worked as a user's run would use them.
import { randomBytes, randomInt } from 'node:crypto';
import { existsSync, mkdtempSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { ActionOutput } from '../../account/action.ts';
import type { ShellConfig } from '../../account/config.ts';
import { homeFolder } from '../../account/home.ts';
import { ownBoardName } from '../../account/membership.ts';
import { formatSeconds } from '../../account/quantities.ts';
import { runToEnd } from '../../health/probe.ts';
import type { Turn } from '../../queue/turn.ts';

const FILE = 'novaboot-check';
const BOOT = 'target_config=$NB_OPTIONS; run_novaboot "$NB_TRIAL" --uboot-cmd=';
const DHCP = '--uboot-init=setenv autoload no; dhcp';
const USB = '--uboot-init=usb start';
export const YMODEM = '--loader=ymodem';
const MAX_TRIALS = 8;

const UBOOT = /^--uboot(=|$)/;
const PREFIX = /^--(grub-)?prefix=/;
const OTHER_PROMPT = /no U-Boot prompt .*its last line was "(.{1,40}?[>#$])(?: ?<INTERRUPT>)? ?"/;
const WRONG_FILE = /not found|access violation|permission denied|check the prefix/i;
const NO_PORT = /no ethernet found/i;
const NO_LEASE = /no DHCP lease|did not finish ".*\bdhcp\b/;
const NO_ADDRESS = /(serverip|ipaddr)\W+not set/;
const NO_COMMAND = /Unknown command '(dhcp|tftpboot)'/;
const NO_PROMPT = /U-Boot prompt|autoboot did not stop/;

export interface Download {
  /** The lines of target_config that worked, or else the last that were tried. */
  readonly options: readonly string[];
  /** The client's last words, if no options worked. */
  readonly failure?: string;
  /** The same for the options that were given. */
  readonly firstFailure?: string;
  /** What showed that the board has no network, if YMODEM was tried for that. */
  readonly networkFailure?: string;
}

const tftproot = (): string => join(homeFolder(), 'tftproot');

function replacing(options: readonly string[], old: RegExp, option: string): string[] {
  const isThere = options.some((line) => old.test(line));
  return isThere ? options.map((line) => (old.test(line) ? option : line)) : [...options, option];
}

/** Other options that may avoid this failure, the likeliest first. */
function curesFor(failure: string, options: readonly string[]): string[][] {
  const [, prompt] = OTHER_PROMPT.exec(failure) ?? [];
  if (prompt) return [replacing(options, UBOOT, `--uboot=${prompt}`)];
  if (NO_PROMPT.test(failure) || options.includes(YMODEM)) return [];
  if (WRONG_FILE.test(failure)) {
    const whole = existsSync(tftproot()) ? [`${realpathSync(tftproot())}/`] : [];
    const prefixes = ['/', `/${ownBoardName()}/`, ...whole, `${ownBoardName()}/`];
    return prefixes.map((prefix) => replacing(options, PREFIX, `--prefix=${prefix}`));
  }
  if (NO_PORT.test(failure) && !options.includes(USB)) {
    return [options.flatMap((line) => (UBOOT.test(line) ? [line, USB] : line))];
  }
  // A board without a lease may have a fixed address in its environment.
  if (options.includes(DHCP))
    return NO_LEASE.test(failure) ? [options.filter((line) => line !== DHCP)] : [];
  return options.some((line) => /\bdhcp\b/.test(line)) ? [] : [[...options, DHCP]];
}

function lacksNetwork(failure: string): boolean {
  return [NO_PORT, NO_LEASE, NO_ADDRESS, NO_COMMAND].some((sign) => sign.test(failure));
}

/** The same options, for a board that gets its files over the console. */
function withoutNetwork(options: readonly string[]): string[] {
  const isForNetwork = (line: string): boolean =>
    line === USB || PREFIX.test(line) || /^--loader=|^--uboot-init=.*\b(dhcp|bootp)\b/.test(line);
  return [...options.filter((line) => !isForNetwork(line)), YMODEM];
}

export function adviseOn(failure: string): string {
  if (NO_COMMAND.test(failure)) return 'build U-Boot with a network';
  if (failure.includes("command 'loady'")) return 'build U-Boot with CONFIG_CMD_LOADB';
  if (NO_PROMPT.test(failure)) {
    return 'see that keys reach the board, and set --uboot=PROMPT or --uboot-stop-key=KEY in target_config';
  }
  if (failure.includes('YMODEM')) return 'see to console_cmd';
  if (WRONG_FILE.test(failure))
    return `no usual --prefix helps, so have the TFTP server offer ${tftproot()}`;
  if (NO_PORT.test(failure)) return "add the --uboot-init that starts the board's network port";
  if (NO_LEASE.test(failure)) {
    return 'see to the cable and the DHCP server, or set ipaddr and serverip with --uboot-init';
  }
  return 'see that the TFTP server runs and no firewall is in its way, or set serverip with --uboot-init';
}

/** Alike for options that do the same. Without a prefix, the client uses the account's name. */
function keyOf(options: readonly string[]): string {
  const prefix = options.findLast((line) => PREFIX.test(line)) ?? `--prefix=/${ownBoardName()}/`;
  return [...options.filter((line) => !PREFIX.test(line)), prefix].join('\n');
}

/** A first guess, from the admin's own lines. */
function withUboot(given: readonly string[]): readonly string[] {
  if (given.length === 0) return ['--uboot', DHCP];
  return given.some((line) => UBOOT.test(line)) ? given : ['--uboot', ...given];
}

export async function tryDownload(
  given: readonly string[],
  config: ShellConfig,
  turn: Turn,
  output: ActionOutput,
): Promise<Download> {
  const folder = mkdtempSync(join(tmpdir(), 'novaboot-check-'));
  const trial = async (options: readonly string[]): Promise<string | undefined> => {
    // No older file of this name has the same size.
    const least = options.includes(YMODEM) ? 1 << 13 : 1 << 16;
    const size = randomInt(least, 2 * least);
    writeFileSync(join(folder, FILE), randomBytes(size));
    const boot = { NB_BOOT: BOOT, NB_TRIAL: join(folder, 'trial'), NB_OPTIONS: options.join('\n') };
    let shown = '';
    const env = { ...config.env, ...boot };
    const { exit, lastWords } = await runToEnd('NB_BOOT', { ...config, env }, turn, (chunk) => {
      output(chunk);
      shown = (shown + chunk.toString('latin1')).slice(-(1 << 16));
    });
    turn.presence.signal.throwIfAborted();
    if (!exit) return `no end after ${formatSeconds(config.commandSeconds)} (cmd_timeout)`;
    if (exit.status !== 0) return lastWords.replace(/^novaboot: /, '');
    return new RegExp(`Bytes transferred = ${size}|= ${size} Bytes`).test(shown)
      ? undefined
      : 'U-Boot reported no download';
  };
  try {
    writeFileSync(join(folder, 'trial'), `load ${FILE}\n`);
    const tried = new Set<string>();
    let options = withUboot(given);
    let firstFailure: string | undefined;
    let withoutLease: string | undefined;
    for (;;) {
      tried.add(keyOf(options));
      let failure = await trial(options);
      if (failure === undefined) return { options, firstFailure };
      firstFailure ??= failure;
      if (options.includes(DHCP) && NO_LEASE.test(failure)) withoutLease = failure;
      const next = curesFor(failure, options).find((cure) => !tried.has(keyOf(cure)));
      // A board that has no fixed address either needs its lease, so that is the fault to mend.
      if (NO_ADDRESS.test(failure)) failure = withoutLease ?? failure;
      if (next && tried.size < MAX_TRIALS) {
        options = next;
        continue;
      }
      if (options.includes(YMODEM) || !lacksNetwork(failure))
        return { options, failure, firstFailure };
      options = withoutNetwork(options);
      return { options, failure: await trial(options), firstFailure, networkFailure: failure };
    }
  } finally {
    for (const path of [folder, join(tftproot(), FILE)])
      rmSync(path, { recursive: true, force: true });
  }
}
