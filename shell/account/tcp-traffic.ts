// What the kernel knows of the caller's TCP connection to sshd. Only ss can ask it.
import { ask } from '../../process/tool.ts';

const ANSWER_SECONDS = 5;

export interface Traffic {
  /** Since the client last sent data. A jump host may acknowledge, but only the client sends. */
  readonly silentMs: number;
  /** Bytes of sshd's that have been acknowledged, and that have not. */
  readonly delivered: number;
  readonly pending: number;
}

function endpoint(address: string, port: string): string {
  return address.includes(':') ? `[${address.replace(/%.*/, '')}]:${port}` : `${address}:${port}`;
}

/** Undefined without sshd, TCP or ss. */
export async function readTraffic(): Promise<Traffic | undefined> {
  const [client, clientPort, server, serverPort] = process.env.SSH_CONNECTION?.split(' ') ?? [];
  if (!client || !clientPort || !server || !serverPort) return undefined;
  const filter = ['src', endpoint(server, serverPort), 'dst', endpoint(client, clientPort)];
  const PATH = `${process.env.PATH}:/usr/sbin:/sbin`;
  const { output } = await ask(['ss', '-tniH', ...filter], { PATH }, ANSWER_SECONDS);
  const pending = /^ESTAB\s+\d+\s+(\d+)/.exec(output)?.[1];
  if (pending === undefined) return undefined;
  // ss leaves out a value that is zero.
  const value = (name: string): number => Number(output.split(` ${name}:`)[1]?.match(/^\d+/) ?? 0);
  return { silentMs: value('lastrcv'), delivered: value('bytes_acked'), pending: Number(pending) };
}
