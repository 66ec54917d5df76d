import { Failure } from '../../../text/failure.ts';
import { ExitStatus } from '../../runtime/exit-status.ts';

export interface Address {
  readonly host: string;
  readonly port: number;
}

/** Reads `HOST[:PORT]`. An IPv6 address goes in brackets. */
export function parseAddress(text: string, defaultPort: number, option: string): Address {
  const [, name, ipv6, digits] =
    /^(?:(\w[\w.-]*)|\[([\da-f:.]+)\])(?::(\d+))?$/i.exec(text) ?? ([] as undefined[]);
  const host = name ?? ipv6;
  const port = Number(digits ?? defaultPort);
  if (host && port >= 1 && port <= 65535) return { host, port };
  // The message leaves out `text`, which in a mistyped AMT account holds a password.
  throw new Failure(`${option} needs a host, as HOST or HOST:PORT`, ExitStatus.usage);
}

export function formatAddress({ host, port }: Address): string {
  return `${host.includes(':') ? `[${host}]` : host}:${port}`;
}
