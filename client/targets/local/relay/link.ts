// The byte stream to the relay: TCP, or a command's stdin and stdout.
import { connect } from 'node:net';
import { describeExit } from '../../../../process/exit.ts';
import { startPipedSubprocess } from '../../../../process/piped-subprocess.ts';
import { causeOf, Failure } from '../../../../text/failure.ts';
import { ExitStatus } from '../../../runtime/exit-status.ts';
import type { TargetConsole } from '../../target.ts';
import { type Address, formatAddress } from '../address.ts';

export type Route = { readonly address: Address } | { readonly command: string };

export interface RelayLink extends TargetConsole {
  close(): unknown;
}

const KEEP_ALIVE_MS = 30_000;

export function nameOf(route: Route): string {
  return 'address' in route ? `the IP relay ${formatAddress(route.address)}` : '--iprelay-cmd';
}

export function openLink(route: Route): RelayLink {
  const broke = (how: string): Failure =>
    new Failure(`${nameOf(route)}${how}`, ExitStatus.labFault);
  if ('command' in route) {
    const subprocess = startPipedSubprocess(['/bin/sh', '-c', route.command]);
    const closed = subprocess.exit.then(
      (exit) => (exit.status === 0 ? undefined : broke(` ${describeExit(exit)}`)),
      (error: unknown) => broke(`: ${causeOf(error)}`),
    );
    return {
      input: subprocess.input,
      output: subprocess.output,
      closed,
      close: () => subprocess.end(),
    };
  }
  const socket = connect(route.address).setNoDelay().setKeepAlive(true, KEEP_ALIVE_MS);
  const closed = new Promise<Failure | undefined>((resolve) => {
    socket.on('error', (error: Error & { errors?: unknown[] }) =>
      resolve(broke(`: ${causeOf(error.errors?.[0] ?? error)}`)),
    );
    socket.once('close', () => resolve(undefined));
  });
  return { input: socket, output: socket, closed, close: () => socket.destroy() };
}
