// What --run, --exec, --put, --get, --reboot and --login ask for.
import { posix } from 'node:path';
import type { GivenOption } from '../../../text/getopt.ts';
import { excerpt } from '../../../text/printable.ts';
import { usageError } from '../../runtime/exit-status.ts';
import type { Settings } from '../settings.ts';

export interface RunStep {
  readonly kind: 'run' | 'exec';
  readonly command: string;
}

/** The destination may be a folder, as it is by default. */
export interface CopyStep {
  readonly kind: 'put' | 'get';
  readonly local: string;
  readonly remote: string;
}

export interface RebootStep {
  readonly kind: 'reboot';
  /** Restarts the board from its shell. Without it, the board is reset. */
  readonly command?: string;
  /** The board boots by itself, and not the script. */
  readonly isInstalled: boolean;
}

export type Step = RunStep | CopyStep | RebootStep;

export interface Credentials {
  readonly user: string;
  readonly password?: string;
}

export interface SystemRequest {
  readonly account: Credentials;
  /** A transfer must not keep the board silent for this long. */
  readonly silenceSeconds: number;
}

/** The colon nearest to the local name splits, since names in sysfs hold colons. */
function copyStep(kind: 'put' | 'get', value: string): CopyStep {
  const colon = kind === 'put' ? value.indexOf(':') : value.lastIndexOf(':');
  const from = colon < 0 ? value : value.slice(0, colon);
  const to = (colon < 0 ? '' : value.slice(colon + 1)) || '.';
  if (posix.basename(from) === '') throw usageError(`--${kind}=${excerpt(value)} names no file`);
  return kind === 'put' ? { kind, local: from, remote: to } : { kind, remote: from, local: to };
}

/** How messages and reports name a step. */
export function nameOf(step: Step): string {
  switch (step.kind) {
    case 'run':
    case 'exec':
      return step.command;
    case 'reboot':
      return step.isInstalled ? 'reboot-installed' : 'reboot';
    case 'put':
      return `put ${step.local}`;
    case 'get':
      return `get ${step.remote}`;
  }
}

function stepsIn(given: readonly GivenOption[]): Step[] {
  return given.flatMap(({ name, value }): Step[] => {
    if (name === 'run') return [{ kind: name, command: String(value) }];
    if (name === 'reboot' || name === 'reboot-installed')
      return [
        { kind: 'reboot', command: String(value) || undefined, isInstalled: name !== 'reboot' },
      ];
    return name === 'put' || name === 'get' ? [copyStep(name, String(value))] : [];
  });
}

/** --exec comes last, but for the --gets that are written after it. */
export function stepsOf({ given, options }: Settings): Step[] {
  const { exec: command } = options;
  if (command === undefined) return stepsIn(given);
  if (given.filter(({ name }) => name === 'exec').length > 1)
    throw usageError('--exec can be given once; use --run for the commands before it');
  const place = given.findIndex(({ name }) => name === 'exec');
  const later = stepsIn(given.slice(place));
  return [
    ...stepsIn(given.slice(0, place)),
    ...later.filter(({ kind }) => kind !== 'get'),
    { kind: 'exec', command },
    ...later.filter(({ kind }) => kind === 'get'),
  ];
}

function accountOf(login: string = 'root'): Credentials {
  const [user = '', ...rest] = login.split(':');
  const password = rest.length > 0 ? rest.join(':') : process.env.NOVABOOT_PASSWORD;
  if (user === '') throw usageError('--login needs a user name before the colon');
  if (/[\0-\x1f\x7f]/.test(user + (password ?? '')))
    throw usageError('--login and NOVABOOT_PASSWORD must hold no newline or control character');
  return { user, password };
}

export function systemRequest({ options }: Settings): SystemRequest {
  const { login, 'silence-timeout': silence } = options;
  return { account: accountOf(login), silenceSeconds: Number(silence) || Infinity };
}
