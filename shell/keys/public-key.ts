// One public key: whether sshd would take it, and what it is called.
import { createHash, createPublicKey } from 'node:crypto';
import { Failure } from '../../text/failure.ts';
import { ANONYMOUS } from '../account/caller.ts';
import { fingerprintByOpenSsh } from './ssh-keygen.ts';
import { parsePublicKey } from './ssh2-key-parser.ts';
import { joinFields, splitFields } from './wire.ts';

export interface PublicKey {
  readonly type: string;
  readonly base64: string;
  readonly comment: string;
}

/** A security key is the ordinary key of its `base` type, followed by an application name. */
const TYPES = new Map<string, { fields: number; base?: string }>([
  ['ssh-ed25519', { fields: 2 }],
  ['ssh-rsa', { fields: 3 }],
  ['ecdsa-sha2-nistp256', { fields: 3 }],
  ['ecdsa-sha2-nistp384', { fields: 3 }],
  ['ecdsa-sha2-nistp521', { fields: 3 }],
  ['sk-ssh-ed25519@openssh.com', { fields: 3, base: 'ssh-ed25519' }],
  ['sk-ecdsa-sha2-nistp256@openssh.com', { fields: 4, base: 'ecdsa-sha2-nistp256' }],
]);
const RSA_BITS = { least: 1024, most: 16384 };
const MAKE_ANOTHER = 'make another with ssh-keygen -t ed25519';

export function typeInside(base64: string): string {
  return splitFields(Buffer.from(base64, 'base64')).fields[0]?.toString('latin1') ?? '';
}

/** True for a key that is incomplete, and so may go on in the next line. */
export function lacksFields(type: string, base64: string): boolean {
  return splitFields(Buffer.from(base64, 'base64')).fields.length < (TYPES.get(type)?.fields ?? 0);
}

/** As `ssh-keygen -l` prints it. */
export function fingerprintOf({ base64 }: PublicKey): string {
  const hash = createHash('sha256').update(Buffer.from(base64, 'base64')).digest('base64');
  return `SHA256:${hash.replace(/=+$/, '')}`;
}

/** The user of a key that has no name. It starts as the key's fingerprint does. */
export function nameOfKey(base64: string): string {
  return ANONYMOUS + createHash('sha256').update(base64, 'base64').digest('base64url').slice(0, 16);
}

export function userOf(key: PublicKey & { readonly user?: string }): string {
  return key.user ?? nameOfKey(key.base64);
}

function checkOtherType(type: string, base64: string): string {
  if (type.includes('-cert-')) {
    throw new Failure('this is a certificate; give the public key that it was made from');
  }
  const key = { type, base64: Buffer.from(base64, 'base64').toString('base64'), comment: '' };
  // ssh-keygen reads DSA keys long after sshd has stopped accepting them.
  if (type !== 'ssh-dss' && fingerprintByOpenSsh(type, key.base64) === fingerprintOf(key)) {
    return key.base64;
  }
  const doubt = type === 'ssh-dss' ? '' : ', or this one is damaged';
  throw new Failure(`sshd does not accept ${type} keys${doubt}; ${MAKE_ANOTHER}`);
}

/** sshd reads padded numbers too, so one key could otherwise pass as two. */
function isMinimalPositive(number: Buffer): boolean {
  const [first = 0x80, second = 0] = number;
  return first === 0 ? second >= 0x80 : first < 0x80;
}

function checkRsa([exponent, modulus]: readonly Buffer[]): boolean {
  if (!exponent || !modulus || ![exponent, modulus].every(isMinimalPositive)) return false;
  const bits = modulus.length * 8 - (Math.clz32(modulus[0] ?? 0) - 24);
  if (bits >= RSA_BITS.least && bits <= RSA_BITS.most) return exponent.length <= modulus.length;
  throw new Failure(`sshd does not accept RSA keys of ${bits} bits; ${MAKE_ANOTHER}`);
}

async function isSound(type: string, numbers: readonly Buffer[]): Promise<boolean> {
  if (type === 'ssh-rsa' && !checkRsa(numbers)) return false;
  const blob = joinFields([Buffer.from(type), ...numbers]);
  const parsed = await parsePublicKey(`${type} ${blob.toString('base64')}`);
  try {
    if (!parsed?.getPublicSSH().equals(blob)) return false;
    if (!type.startsWith('ecdsa')) return true;
    // sshd takes only an uncompressed point, and OpenSSL only one that lies on the curve.
    return numbers[1]?.[0] === 4 && createPublicKey(parsed.getPublicPEM()).type === 'public';
  } catch {
    return false;
  }
}

/** Returns the key's one spelling in base64, or refuses a key that could never log in. */
export async function checkKey(type: string, base64: string): Promise<string> {
  const layout = TYPES.get(type);
  if (!layout) return checkOtherType(type, base64);
  if (lacksFields(type, base64)) throw new Failure('the key is cut off; copy all of the .pub file');
  const blob = Buffer.from(base64, 'base64');
  const fields = splitFields(blob, layout.fields).fields;
  const numbers = fields.slice(1, layout.base ? -1 : undefined);
  const isWhole = typeInside(base64) === type && joinFields(fields).equals(blob);
  const hasBadApplication = layout.base && fields.at(-1)?.includes(0);
  if (!isWhole || hasBadApplication || !(await isSound(layout.base ?? type, numbers))) {
    throw new Failure('the key is damaged; copy it again from the .pub file');
  }
  return blob.toString('base64');
}
