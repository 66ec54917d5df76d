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
import { startPipedJob } from '../process/piped-job.ts';
import { signalProcess } from '../process/proc.ts';
import { startPtyJob, type TerminalSize } from '../process/pty-job.ts';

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
    const piped = size ? undefined : startPipedJob(shell, options, 'pipe');
    const job = piped ?? (await startPtyJob(shell, { ...options, size }));
    piped?.errors?.pipe(channel.stderr, { end: false });
    channel.pipe(job.input);
    job.output.pipe(channel, { end: false });
    const hangUp = (): unknown => job.family.session && signalProcess(job.family.session, 'SIGHUP');
    channel.on('close', () => job.output.unpipe().resume()).on('close', hangUp);
    const [{ status }] = await Promise.all([job.exit, once(job.output, 'end')]);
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
