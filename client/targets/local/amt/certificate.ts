// AMT signs its own certificate, so we remember it at first use, as ssh does a host's key.
import { once } from 'node:events';
import { existsSync, readFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { isAbsolute, join } from 'node:path';
import { connect, type TLSSocket } from 'node:tls';
import { replaceFile } from '../../../../files/replace-file.ts';
import { causeOf, Failure } from '../../../../text/failure.ts';
import { labFault } from '../../../runtime/exit-status.ts';
import type { Io } from '../../../runtime/io.ts';
import type { Address } from '../address.ts';

function fileFor(host: string): string {
  const given = process.env.XDG_STATE_HOME ?? '';
  const state = isAbsolute(given) ? given : join(homedir(), '.local/state');
  return join(state, 'novaboot/amt', host.toLowerCase());
}

async function checkFingerprint(io: Io, host: string, fingerprint: string): Promise<void> {
  const path = fileFor(host);
  if (!existsSync(path)) {
    await replaceFile(path, `${fingerprint}\n`).catch((error: unknown) => {
      throw new Failure(`cannot write ${path}: ${causeOf(error)}; set XDG_STATE_HOME`);
    });
    io.say(`remembering the certificate of AMT at ${host}: SHA-256 ${fingerprint}`);
  } else if (readFileSync(path, 'utf8').trim() !== fingerprint) {
    throw labFault(
      `AMT at ${host} has another certificate than before, so it may be an impostor; if you have changed it, remove ${path}`,
    );
  }
}

/** Resolves to a connection to the same AMT as last time, on which nothing has been sent. */
export async function connectToKnown(
  io: Io,
  { host, port }: Address,
  signal: AbortSignal,
): Promise<TLSSocket> {
  const socket = connect({ host, port, rejectUnauthorized: false }).on('error', () => {});
  try {
    await once(socket, 'secureConnect', { signal });
    await checkFingerprint(io, host, socket.getPeerCertificate().fingerprint256);
    return socket;
  } catch (error) {
    socket.destroy();
    throw error;
  }
}
