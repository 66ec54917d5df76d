// The SSH login that this shell serves: when sshd admitted it, and by which key.
import { readFileSync, statSync } from 'node:fs';
import { liveProcess, ticksSinceBoot } from '../../process/proc.ts';
import { enclosingTurn } from '../account/connection.ts';
import { type Certificate, readCertificate } from './certificate.ts';
import { hasOption, type KeyFields, splitKeyLine } from './key-fields.ts';

const MS_PER_TICK = 10;

export interface SshLogin {
  /** In milliseconds. */
  readonly since: number;
  /** Undefined unless sshd has `ExposeAuthInfo yes`. */
  readonly key?: { readonly base64: string; readonly certificate?: Certificate };
  /** sshd says that it was by no key, but by a password or the like. */
  readonly isKeyless?: boolean;
}

/** sshd writes this file once for a connection, and leaves it out if /tmp is full. */
function exposedLogin(): SshLogin | undefined {
  try {
    const path = process.env.SSH_USER_AUTH ?? '';
    const { uid, mtimeMs } = statSync(path);
    const [, type = '', base64] = /^publickey (\S+) (\S+)/m.exec(readFileSync(path, 'utf8')) ?? [];
    // After `su`, the variable tells of another account's login.
    if (uid !== process.getuid?.()) return undefined;
    if (!base64) return { since: mtimeMs, isKeyless: true };
    const certificate = type.includes('-cert-') ? readCertificate(base64) : undefined;
    return { since: mtimeMs, key: { base64, certificate } };
  } catch {
    return undefined;
  }
}

/** sshd starts a process for each connection that it admits, and that is our parent. */
function loginOfParent(): SshLogin | undefined {
  let program;
  try {
    program = readFileSync(`/proc/${process.ppid}/comm`, 'utf8');
  } catch {
    // /proc may hide sshd's processes. A parent outside our PID namespace is 0.
    if (process.ppid === 0) return undefined;
  }
  if (program !== undefined && !/^(sshd|dropbear)/.test(program)) return undefined;
  const [own, parent] = [process.pid, process.ppid].map(liveProcess);
  const ownMs = process.uptime() * 1000;
  if (!own || !parent) return { since: Date.now() - ownMs };
  // Node's uptime leaves out a slow start, and a container may have an uptime of its own.
  const nowTicks = Math.max(ticksSinceBoot(), own.startTime + ownMs / MS_PER_TICK);
  return { since: Date.now() - (nowTicks - parent.startTime) * MS_PER_TICK };
}

/** Looked up once, since /tmp may be cleaned during a wait. */
let found: { readonly login?: SshLogin } | undefined;

/** Undefined if no sshd started us, but a configured command, a lab, a timer or root. */
export function findLogin(): SshLogin | undefined {
  if (process.env.SSH_CONNECTION === undefined || enclosingTurn !== undefined) return undefined;
  return (found ??= { login: exposedLogin() ?? loginOfParent() }).login;
}

/** Parses only the lines that contain `text`, which keeps a file of 100,000 keys quick. */
function keysContaining(content: Buffer, text: string): KeyFields[] {
  const keys = [];
  for (let at = content.indexOf(text); at >= 0;) {
    const newline = content.indexOf('\n', at);
    const end = newline < 0 ? content.length : newline;
    const key = splitKeyLine(content.toString('utf8', content.lastIndexOf('\n', at) + 1, end));
    if (key) keys.push(key);
    at = content.indexOf(text, end);
  }
  return keys;
}

/** The lines of a key file by which this login may have come in. */
export function keysOfLogin(content: Buffer, { key }: SshLogin, name: string): KeyFields[] {
  if (!key) {
    const named = ['"', ' ', '\t'].flatMap((end) => keysContaining(content, name + end));
    return named.filter(({ user }) => user === name);
  }
  const base64 = key.certificate?.authority ?? key.base64;
  return keysContaining(content, base64).filter(
    (line) => line.base64 === base64 && hasOption(line, 'cert-authority') === !!key.certificate,
  );
}
