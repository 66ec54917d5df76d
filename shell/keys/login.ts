// The SSH login that this shell serves: when sshd admitted it, and by which key.
import { readFileSync, statSync } from 'node:fs';
import { liveProcess } from '../../process/proc.ts';
import { enclosingTurn } from '../account/connection.ts';
import { hasOption, type KeyFields, splitKeyLine } from './key-fields.ts';

const MS_PER_TICK = 10;

export interface SshLogin {
  /** In milliseconds. */
  readonly since: number;
  /** Undefined unless sshd has `ExposeAuthInfo yes`. */
  readonly key?: { readonly base64: string; readonly isCertificate: boolean };
}

/** sshd writes this file once for a connection, and leaves it out if /tmp is full. */
function exposedLogin(): SshLogin | undefined {
  try {
    const path = process.env.SSH_USER_AUTH ?? '';
    const { uid, mtimeMs } = statSync(path);
    const [, type = '', base64] = /^publickey (\S+) (\S+)/m.exec(readFileSync(path, 'utf8')) ?? [];
    // After `su`, the variable tells of another account's login.
    if (uid !== process.getuid?.() || !base64) return undefined;
    return { since: mtimeMs, key: { base64, isCertificate: type.includes('-cert-') } };
  } catch {
    return undefined;
  }
}

/** sshd starts a process for each connection that it admits, and that is our parent. */
function loginOfParent(): SshLogin | undefined {
  try {
    const [own, parent] = [process.pid, process.ppid].map(liveProcess);
    const program = readFileSync(`/proc/${process.ppid}/comm`, 'utf8');
    if (!own || !parent || !program.startsWith('sshd')) return undefined;
    const age = process.uptime() * 1000 + (own.startTime - parent.startTime) * MS_PER_TICK;
    return { since: Date.now() - age };
  } catch {
    return undefined;
  }
}

/** Undefined if no sshd started us, but a configured command, a lab, a timer or root. */
export function findLogin(): SshLogin | undefined {
  if (process.env.SSH_CONNECTION === undefined || enclosingTurn !== undefined) return undefined;
  return exposedLogin() ?? loginOfParent();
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
  if (key.isCertificate) {
    // A certificate holds the key of the authority that signed it.
    const certificate = Buffer.from(key.base64, 'base64');
    return keysContaining(content, 'cert-authority').filter(({ base64 }) =>
      certificate.includes(Buffer.from(base64, 'base64')),
    );
  }
  return keysContaining(content, key.base64).filter(
    (line) => line.base64 === key.base64 && !hasOption(line, 'cert-authority'),
  );
}
