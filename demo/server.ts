// Stands in for sshd, so that the demo needs no account: an SSH server on loopback that runs the
// real novaboot-shell as sshd would for a key with `command="user NAME"`.
import { once } from 'node:events';
import type { AddressInfo } from 'node:net';
import ssh2, {
  type AuthContext,
  type ClientInfo,
  type ParsedKey,
  type ServerChannel,
  type Session,
} from 'ssh2';
import { ownProgram } from '../process/installation.ts';
import { startPipedSubprocess } from '../process/piped-subprocess.ts';
import { signalProcess } from '../process/proc.ts';
import { startPtySubprocess, type TerminalSize } from '../process/pty-subprocess.ts';

export interface DemoAccount {
  readonly home: string;
  readonly hostKey: Buffer;
  /** Public keys by user name. */
  readonly keys: ReadonlyMap<string, Buffer>;
}

export interface LabServer {
  readonly port: number;
  /** Resolves when the shells that are running now have exited. */
  whenIdle(): Promise<unknown>;
}

const shells: Promise<void>[] = [];

function userOf(login: AuthContext, keys: DemoAccount['keys']): string | undefined {
  if (login.method !== 'publickey') return undefined;
  const { key, blob, signature, hashAlgo } = login;
  return [...keys].find(([, publicKey]) => {
    const known = ssh2.utils.parseKey(publicKey) as ParsedKey;
    if (!known.getPublicSSH().equals(key.data)) return false;
    // A client first asks, without a signature, whether the key would do.
    return !signature || !blob || known.verify(blob, signature, hashAlgo) === true;
  })?.[0];
}

function serveSession(session: Session, user: string, env: NodeJS.ProcessEnv): void {
  let size: TerminalSize | undefined;
  const runShell = async (channel: ServerChannel, command?: string): Promise<void> => {
    const shell = [...ownProgram('novaboot-shell'), '-c', `user ${user}`];
    const options = { cwd: env.HOME, env: { ...env, SSH_ORIGINAL_COMMAND: command } };
    const piped = size ? undefined : startPipedSubprocess(shell, options, 'pipe');
    const subprocess = piped ?? (await startPtySubprocess(shell, { ...options, size }));
    piped?.errors?.pipe(channel.stderr, { end: false });
    channel.pipe(subprocess.input);
    subprocess.output.pipe(channel, { end: false });
    const hangUp = (): unknown =>
      subprocess.family.session && signalProcess(subprocess.family.session, 'SIGHUP');
    channel.on('close', () => subprocess.output.unpipe().resume()).on('close', hangUp);
    const [{ status }] = await Promise.all([subprocess.exit, once(subprocess.output, 'end')]);
    channel.off('close', hangUp).exit(status);
    channel.end();
  };
  session.on('pty', (accept, _reject, { cols, rows }) => {
    size = { columns: cols, rows };
    accept?.();
  });
  session.on('exec', (accept, _reject, { command }) => shells.push(runShell(accept(), command)));
  session.on('shell', (accept) => shells.push(runShell(accept())));
}

export async function startServer({ home, hostKey, keys }: DemoAccount): Promise<LabServer> {
  const server = new ssh2.Server({ hostKeys: [hostKey] }, (client, { ip, port }: ClientInfo) => {
    const env = { PATH: process.env.PATH, HOME: home, SSH_CONNECTION: `${ip} ${port} ${ip} 22` };
    let user: string | undefined;
    client.on('error', () => {});
    client.on('authentication', (login) => {
      user = userOf(login, keys);
      if (user === undefined) login.reject(['publickey']);
      else login.accept();
    });
    client.on('session', (accept) => serveSession(accept(), user ?? '', env));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return {
    port: (server.address() as AddressInfo).port,
    whenIdle: () => Promise.all(shells),
  };
}
