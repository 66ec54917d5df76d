// The target for each kind of connection. Each is loaded only when it is used.
import type { Target } from '../target.ts';
import type { Connection } from '../../options/requests/local.ts';

/** `iso` is the image that this run has made. */
type Connect = (connection: Connection, iso: string | undefined) => Promise<Target>;

export const TARGETS: Readonly<Record<Connection['kind'], Connect>> = {
  'remote-cmd': async (connection) => (await import('./command.ts')).commandTarget(connection),
  serial: async (connection) => (await import('./serial.ts')).serialTarget(connection),
  iprelay: async ({ value }) => (await import('./relay/relay.ts')).relayAt(value),
  'iprelay-cmd': async ({ value }) =>
    (await import('./relay/relay.ts')).relayTarget({ command: value }),
  amt: async ({ value, offersDisc }, iso) =>
    (await import('./amt/amt.ts')).amtTarget(value, offersDisc ? iso : undefined),
};
