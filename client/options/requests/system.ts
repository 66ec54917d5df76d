// What --run, --put, --get, --login and --junit ask for.
import { posix } from 'node:path';
import { hideSecret } from '../../../text/debug.ts';
import { excerpt } from '../../../text/printable.ts';
import { usageError } from '../../ground/exit-status.ts';
import type { Settings } from '../settings.ts';

export interface RunStep {
  readonly kind: 'run';
  readonly command: string;
}

/** The destination may be a folder, as it is by default. */
export interface CopyStep {
  readonly kind: 'put' | 'get';
  readonly local: string;
  readonly remote: string;
}

export type Step = RunStep | CopyStep;

export interface Account {
  readonly user: string;
  readonly password?: string;
}

export interface SystemRequest {
  readonly steps: readonly Step[];
  readonly account: Account;
  /** A transfer must not keep the board silent for this long. */
  readonly silenceSeconds: number;
}

export interface ReportRequest {
  readonly path: string;
  readonly steps: readonly Step[];
}

/** The colon nearest to the local name splits, since names in sysfs hold colons. */
function copyStep(kind: 'put' | 'get', value: string): CopyStep {
  const colon = kind === 'put' ? value.indexOf(':') : value.lastIndexOf(':');
  const from = colon < 0 ? value : value.slice(0, colon);
  const to = (colon < 0 ? '' : value.slice(colon + 1)) || '.';
  if (posix.basename(from) === '') throw usageError(`--${kind}=${excerpt(value)} names no file`);
  return kind === 'put' ? { kind, local: from, remote: to } : { kind, remote: from, local: to };
}

function stepsOf({ given }: Settings): Step[] {
  return given.flatMap(({ name, value }): Step[] => {
    if (name === 'run') return [{ kind: name, command: String(value) }];
    return name === 'put' || name === 'get' ? [copyStep(name, String(value))] : [];
  });
}

function accountOf(login: string = 'root'): Account {
  const [user = '', ...rest] = login.split(':');
  const password = rest.length > 0 ? rest.join(':') : process.env.NOVABOOT_PASSWORD;
  hideSecret(password ?? '');
  if (user === '') throw usageError('--login needs a user name before the colon');
  if (/[\0-\x1f\x7f]/.test(user + (password ?? '')))
    throw usageError('--login and NOVABOOT_PASSWORD must hold no newline or control character');
  return { user, password };
}

/** Undefined if nothing is to be done on the booted system. */
export function systemRequest(settings: Settings): SystemRequest | undefined {
  const steps = stepsOf(settings);
  if (steps.length === 0) return undefined;
  const { login, 'silence-timeout': silence } = settings.options;
  return { steps, account: accountOf(login), silenceSeconds: Number(silence) || Infinity };
}

export function reportRequest(settings: Settings): ReportRequest | undefined {
  const { junit: path } = settings.options;
  return path === undefined ? undefined : { path, steps: stepsOf(settings) };
}
