// Stands in for a FIDO token: an ssh-agent that signs as OpenSSH's PROTOCOL.u2f describes.
import { createHash, generateKeyPairSync, sign } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { onTestFinished } from 'vitest';
import { wire } from './key-account.ts';

const [LIST, LISTED, SIGN, SIGNED, FAILED] = [11, 12, 13, 14, 5];
const APPLICATION = 'ssh:';
const TOUCHED_AND_COUNTER = Buffer.of(1, 0, 0, 0, 1);

const fields = (...values) => Buffer.from(wire(...values), 'base64');
const sha256 = (data) => createHash('sha256').update(data).digest();

/** Serves the agent on `socket`, and returns the public key's line. */
export async function plugInSecurityKey(kind: 'ed25519' | 'ecdsa', socket: string) {
  const isEcdsa = kind === 'ecdsa';
  const type = isEcdsa ? 'sk-ecdsa-sha2-nistp256@openssh.com' : 'sk-ssh-ed25519@openssh.com';
  const { publicKey, privateKey } = isEcdsa
    ? generateKeyPairSync('ec', { namedCurve: 'P-256' })
    : generateKeyPairSync('ed25519');
  const point = publicKey.export({ type: 'spki', format: 'der' }).subarray(isEcdsa ? -65 : -32);
  const blob = fields(type, ...(isEcdsa ? ['nistp256'] : []), point, APPLICATION);

  function signature(data: Buffer) {
    const signed = Buffer.concat([sha256(APPLICATION), TOUCHED_AND_COUNTER, sha256(data)]);
    if (!isEcdsa) return sign(null, signed, privateKey);
    const pair = sign('sha256', signed, { key: privateKey, dsaEncoding: 'ieee-p1363' });
    const positive = (number) => Buffer.concat([Buffer.of(0), number]);
    return fields(positive(pair.subarray(0, 32)), positive(pair.subarray(32)));
  }

  function answer(request: Buffer) {
    if (request[0] === LIST) return [Buffer.of(LISTED, 0, 0, 0, 1), fields(blob, 'token')];
    if (request[0] !== SIGN) return [Buffer.of(FAILED)];
    const data = request.subarray(1 + 4 + blob.length + 4, -4);
    const whole = Buffer.concat([fields(type, signature(data)), TOUCHED_AND_COUNTER]);
    return [Buffer.of(SIGNED), fields(whole)];
  }

  const agent = createServer((client) => {
    let pending = Buffer.alloc(0);
    client.on('error', () => {});
    client.on('data', (chunk) => {
      pending = Buffer.concat([pending, chunk]);
      if (pending.length < 4 || pending.length < 4 + pending.readUInt32BE()) return;
      client.write(fields(Buffer.concat(answer(pending.subarray(4)))));
      pending = Buffer.alloc(0);
    });
  });
  onTestFinished(() => void agent.close());
  await once(agent.listen(socket), 'listening');
  return `${type} ${blob.toString('base64')} token\n`;
}
