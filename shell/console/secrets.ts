// Keeps passwords out of the log and from spectators, if the board echoes them.
import { toBytes } from '../../text/bytes.ts';
import { Concealer } from '../../text/concealer.ts';
import type { ShellConfig } from '../account/config.ts';
import { parseServerOptions } from '../protocol.ts';

/** Each costs time for every chunk of the console. */
const CLIENT_SECRETS = { count: 8, bytes: 256 };

function configuredPasswords({ targetConfig }: ShellConfig): string[] {
  try {
    return parseServerOptions(targetConfig.toString())
      .filter(({ name }) => name === 'uboot-password')
      .map(({ value }) => toBytes(String(value)));
  } catch {
    // No client takes such a configuration, so none types its password.
    return [];
  }
}

export class ConsoleSecrets {
  private readonly concealer = new Concealer();
  private readonly kept: string[];
  private clients: string[] = [];

  /** `record` gets the console's output with the secrets masked. */
  constructor(
    config: ShellConfig,
    private readonly record: (chunk: Buffer) => void,
  ) {
    this.kept = configuredPasswords(config);
    this.applySecrets();
  }

  pass(chunk: Buffer): void {
    if (this.concealer.isActive) this.recordBytes(this.concealer.pass(chunk.toString('latin1')));
    else this.record(chunk);
  }

  /** A client may send anything. */
  replaceClients(secrets: unknown): void {
    const given = [secrets].flat().slice(0, CLIENT_SECRETS.count);
    this.clients = given.map((secret) => String(secret).slice(0, CLIENT_SECRETS.bytes));
    this.applySecrets();
  }

  keep(secrets: readonly string[]): void {
    this.kept.push(...secrets);
    this.applySecrets();
  }

  end(): void {
    this.recordBytes(this.concealer.replaceSecrets());
  }

  private applySecrets(): void {
    this.recordBytes(this.concealer.replaceSecrets(...this.kept, ...this.clients));
  }

  private recordBytes(bytes: string): void {
    if (bytes !== '') this.record(Buffer.from(bytes, 'latin1'));
  }
}
