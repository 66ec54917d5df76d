// The variables of ~/.novaboot-shell, and what their values mean.
import { statSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { findProgram } from '../../process/tool.ts';
import { Failure } from '../../text/failure.ts';
import { type BoardBase, flashTag, PLAIN_PATH, ROOT_TAG } from '../protocol.ts';
import { configEnvironment, FLASH_VARIABLE, readVariables, STREAM_VARIABLE } from './configured.ts';
import { homeFolder } from './home.ts';
import { parseBytes, parseSeconds } from './quantities.ts';
import { readAllowed, readShares, SHARE_VARIABLES, type Shares } from './shares.ts';

export { configuredScript } from './configured.ts';

export const COMMAND_VARIABLES = [
  'console_cmd',
  'reset_cmd',
  'on_cmd',
  'off_cmd',
  'default_cmd',
  'break_cmd',
  'flash_cmd',
  'restore_cmd',
  'health_cmd',
  'notify_cmd',
  'root_cmd',
] as const;

export const VARIABLES = [
  ...COMMAND_VARIABLES,
  'target_config',
  'idle_timeout',
  ...SHARE_VARIABLES,
  'watch',
  'log_size',
  'log_limit',
  'notify_wait',
  'upload_limit',
  'uploads',
  'handover',
  'unguarded',
  'tags',
  'base_args',
  'base_initrd',
  'base_dtb',
  'base_root',
  'root_server',
  'cmd_timeout',
  'flash_timeout',
  'debug',
] as const;

export type CommandVariable = (typeof COMMAND_VARIABLES)[number];
type Variable = (typeof VARIABLES)[number];

/** The server as the board sees it. Without ports, each turn gets free ones. */
export interface RootAddress {
  readonly host: string;
  readonly firstPort?: number;
  readonly lastPort?: number;
}

export interface ShellConfig {
  readonly path: string;
  /** The environment in which configured.sh finds this configuration again. */
  readonly env: NodeJS.ProcessEnv;
  /** An unset one is empty. */
  readonly commands: Readonly<Record<CommandVariable, string>>;
  /** The command of each connect_NAME that is set, by NAME. */
  readonly streams: ReadonlyMap<string, string>;
  /** The same for flash_NAME_cmd. That of flash_cmd has the name ''. */
  readonly flashCommands: ReadonlyMap<string, string>;
  readonly targetConfig: Buffer;
  readonly tags: readonly string[];
  /** In a lab, queue/lab-settings.ts says which count. */
  readonly shares: Shares;
  /** Users and @groups. Empty if the board is for everyone. */
  readonly allowed: readonly string[];
  /** For a bare kernel. `root` is an absolute path. */
  readonly base: Omit<BoardBase, 'hasRoot'> & { readonly root?: string };
  readonly rootServer?: RootAddress;
  /** Infinity when there is no limit. */
  readonly idleSeconds: number;
  /** For each command that is meant to end: all but the console and the streams. */
  readonly commandSeconds: number;
  /** In its place, for each command that flashes or restores. */
  readonly flashSeconds: number;
  readonly anyoneMayWatch: boolean;
  /** Zero switches logs off. */
  readonly logBytes: number;
  /** For all logs together. */
  readonly logLimitBytes: number;
  /** A longer wait is told to notify_cmd. Infinity when none is. */
  readonly notifyWaitSeconds: number;
  readonly uploadLimitBytes: number;
  readonly hasPrivateUploads: boolean;
  /** The variables that the admin has left to their defaults. */
  readonly unset: ReadonlySet<Variable>;
  /** The variables, such as connect_gdb, whose menu or debugger every user may reach. */
  readonly unguarded: readonly string[];
  /** Nobody but its last user gets the board's console before it has been reset. */
  readonly resetsAtHandover: boolean;
  readonly debug: boolean;
}

export function configPath(): string {
  return resolve(process.env.NOVABOOT_SHELL_CONFIG || join(homeFolder(), '.novaboot-shell'));
}

export function requireCommand(config: ShellConfig, variable: CommandVariable): void {
  if (config.commands[variable].trim() === '') {
    throw new Failure(`${variable} is not set in ${config.path}; ask the board's admin`);
  }
}

/** By the name that the pattern's group finds in the variable's. */
function commandsAmong(values: ReadonlyMap<string, Buffer>, pattern: RegExp): Map<string, string> {
  const commands = new Map<string, string>();
  for (const [variable, value] of values) {
    const match = pattern.exec(variable);
    if (match && value.toString().trim() !== '') commands.set(match[1] ?? '', value.toString());
  }
  return commands;
}

/** One port stands for two, which a root and its modules need. */
function parseRootAddress(text: string): RootAddress | undefined {
  const [, host, from = '0', to] =
    /^((?:\d{1,3}\.){3}\d{1,3})(?::(\d{1,5})(?:-(\d{1,5}))?)?$/.exec(text) ?? [];
  const firstPort = Number(from);
  const lastPort = Number(to ?? firstPort + 1);
  if (!host || lastPort <= firstPort || lastPort > 65535) return undefined;
  return firstPort > 0 ? { host, firstPort, lastPort } : { host };
}

/** `extra` changes the environment in which the file is read. */
export async function loadConfig(extra: NodeJS.ProcessEnv = {}): Promise<ShellConfig> {
  const path = configPath();
  const env = { ...configEnvironment(path), ...extra };
  const values = await readVariables(path, env, VARIABLES);
  const bytesOf = (name: Variable): Buffer => values.get(name) ?? Buffer.alloc(0);
  const textOf = (name: Variable): string => bytesOf(name).toString();
  const refuse = (name: Variable, examples: string): never => {
    throw new Failure(`${path}: ${name}=${textOf(name)} is not understood; write ${examples}`);
  };
  const settingOf = (name: Variable, unset: string): string =>
    textOf(name).replace(/^(off|no|none)$/, '0') || unset;
  const limitOf = (name: Variable, unset = '0'): number =>
    (parseSeconds(settingOf(name, unset)) ?? refuse(name, 'seconds, or 15m, or 2h')) || Infinity;
  const sizeOf = (name: Variable, unset: string): number =>
    parseBytes(settingOf(name, unset)) ?? refuse(name, 'bytes, or 512K, or 8G, or off');
  if (!/^(|all|admins?)$/.test(textOf('watch'))) refuse('watch', 'all or admin');
  if (!/^(|private|shared)$/.test(textOf('uploads'))) refuse('uploads', 'private or shared');
  const handover = settingOf('handover', 'reset');
  if (!/^(0|keep|reset)$/.test(handover)) refuse('handover', 'reset or keep');
  const nameInTftproot = (name: Variable, example: string, ending = ''): string | undefined => {
    const file = textOf(name) || undefined;
    const isValid = !file || (PLAIN_PATH.test(file) && file.endsWith(ending));
    return isValid ? file : refuse(name, `a name in tftproot, such as ${example}`);
  };
  const rootServer = textOf('root_server')
    ? (parseRootAddress(textOf('root_server')) ??
      refuse('root_server', 'an address such as 192.0.2.1, or 192.0.2.1:10809-10813'))
    : undefined;
  const flashCommands = commandsAmong(values, FLASH_VARIABLE);
  // Without nbdkit, root_server serves only transfers.
  const servesRoot = textOf('root_cmd').trim() || (rootServer && findProgram('nbdkit'));
  const impliedTags = [
    ...(servesRoot ? [ROOT_TAG] : []),
    ...Array.from(flashCommands.keys(), flashTag),
  ];

  const commands = Object.fromEntries(COMMAND_VARIABLES.map((name) => [name, textOf(name)]));
  return {
    path,
    env,
    commands: commands as ShellConfig['commands'],
    streams: commandsAmong(values, STREAM_VARIABLE),
    flashCommands,
    targetConfig: bytesOf('target_config'),
    shares: readShares(path, values),
    allowed: readAllowed(path, textOf('allow')),
    tags: [...new Set([...(textOf('tags').match(/[^\s,]+/g) ?? []), ...impliedTags])],
    base: {
      args: textOf('base_args')
        .trim()
        .replace(/\s*\n\s*/g, ' '),
      initrd: nameInTftproot('base_initrd', 'initrd.gz'),
      dtb: nameInTftproot('base_dtb', 'board.dtb', '.dtb'),
      root: textOf('base_root') ? resolve(homeFolder(), textOf('base_root')) : undefined,
    },
    rootServer,
    idleSeconds: limitOf('idle_timeout'),
    flashSeconds: limitOf('flash_timeout', '30m'),
    commandSeconds: limitOf('cmd_timeout', '5m'),
    anyoneMayWatch: textOf('watch') === 'all',
    logBytes: sizeOf('log_size', '1M'),
    logLimitBytes: sizeOf('log_limit', '1G') || Infinity,
    notifyWaitSeconds: limitOf('notify_wait'),
    uploadLimitBytes: sizeOf('upload_limit', '8G') || Infinity,
    hasPrivateUploads: textOf('uploads') !== 'shared',
    unset: new Set(VARIABLES.filter((name) => textOf(name) === '')),
    unguarded: textOf('unguarded').match(/[^\s,]+/g) ?? [],
    resetsAtHandover: handover === 'reset',
    debug: /^(1|yes|on|true)$/.test(textOf('debug')),
  };
}

/** A file's times come from a coarse clock. */
const CLOCK_SLACK_MS = 50;

export function isEditedSinceStart({ path }: ShellConfig): boolean {
  const startedAt = Date.now() - process.uptime() * 1000;
  try {
    return statSync(path).ctimeMs > startedAt - CLOCK_SLACK_MS;
  } catch {
    return true;
  }
}

/** A file that no longer loads changes nothing for those who are here already. */
export async function currentConfig(config: ShellConfig): Promise<ShellConfig> {
  return isEditedSinceStart(config) ? loadConfig().catch(() => config) : config;
}
