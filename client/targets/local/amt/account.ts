import { Failure } from '../../../../text/failure.ts';
import { ExitStatus } from '../../../runtime/exit-status.ts';
import { type Address, formatAddress, parseAddress } from '../address.ts';

const REDIRECTION_PORT = 16994;
const TLS_REDIRECTION_PORT = 16995;

export interface AmtAccount extends Address {
  readonly user: string;
  readonly password: string;
  readonly usesTls: boolean;
}

/** Reads `[USER[:PASSWORD]@]HOST[:PORT]`. A password may hold `@` and `:`. */
export function parseAmtAccount(text: string): AmtAccount {
  const [, user, given, address = ''] = /^(?:([^:]*)(?::(.*))?@)?(.*)$/s.exec(text) ?? [];
  const { host, port } = parseAddress(address, REDIRECTION_PORT, '--amt');
  const password = given || process.env.AMT_PASSWORD;
  if (!password) {
    throw new Failure(`no AMT password for ${host}; set AMT_PASSWORD`, ExitStatus.usage);
  }
  return { host, port, user: user || 'admin', password, usesTls: port === TLS_REDIRECTION_PORT };
}

/** Continues the message of a connection that could not be made. */
export function tlsAdvice({ host, usesTls }: AmtAccount): string {
  const address = formatAddress({ host, port: TLS_REDIRECTION_PORT });
  return usesTls ? '' : `; AMT 16 and later answer only over TLS, for which use ${address}`;
}
