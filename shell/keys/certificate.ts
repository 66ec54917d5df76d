// The fields of an OpenSSH certificate that say who its holder is. sshd has checked it already.
import { joinFields, splitFields } from './wire.ts';

export interface Certificate {
  /** The holder's own key and the authority's, each as a key file has it. */
  readonly key: string;
  readonly authority: string;
  readonly principals: readonly string[];
  readonly hasForcedCommand: boolean;
}

/** How many fields a key of each type has. */
const KEY_FIELDS: readonly [type: RegExp, count: number][] = [
  [/^ssh-ed25519/, 1],
  [/^sk-ecdsa/, 3],
  [/^ssh-dss/, 4],
];
const USUAL_KEY_FIELDS = 2;
const SERIAL_AND_KIND_BYTES = 12;
const VALIDITY_BYTES = 16;

export function readCertificate(base64: string): Certificate {
  const none = Buffer.alloc(0);
  const typeAndNonce = splitFields(Buffer.from(base64, 'base64'), 2);
  const name = String(typeAndNonce.fields[0]);
  const type = name.replace(name.startsWith('sk-') ? '-cert-v01' : /-cert-v01.*/, '');
  const keyFields = KEY_FIELDS.find(([of]) => of.test(type))?.[1] ?? USUAL_KEY_FIELDS;
  const key = splitFields(typeAndNonce.rest, keyFields);
  const idAndPrincipals = splitFields(key.rest.subarray(SERIAL_AND_KIND_BYTES), 2);
  const { fields } = splitFields(idAndPrincipals.rest.subarray(VALIDITY_BYTES));
  const [options = none, , , authority = none] = fields;
  return {
    key: joinFields([Buffer.from(type), ...key.fields]).toString('base64'),
    authority: authority.toString('base64'),
    principals: splitFields(idAndPrincipals.fields[1] ?? none).fields.map(String),
    // An option's value has a length of its own inside, so it cannot pass for a name.
    hasForcedCommand: splitFields(options).fields.map(String).includes('force-command'),
  };
}
