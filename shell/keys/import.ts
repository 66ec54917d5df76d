// What a roster does to a keyring.
import { Failure } from '../../text/failure.ts';
import type { Expiry } from './expiry.ts';
import { hasOption } from './key-fields.ts';
import type { AuthorizedKey, Grant } from './key-line.ts';
import type { Granted, Keyring } from './keyring.ts';
import { fingerprintOf } from './public-key.ts';
import type { RosterRow } from './roster.ts';

export interface ImportRequest {
  readonly rows: readonly RosterRow[];
  /** For the rows that have no date of their own. */
  readonly expiry?: Expiry;
  readonly removesOthers: boolean;
}

export interface Imported {
  readonly granted: readonly Granted[];
  readonly removed: readonly AuthorizedKey[];
}

export class BadRows extends Failure {
  constructor(
    readonly complaints: readonly string[],
    rowCount: number,
  ) {
    super(`nothing was imported; mend ${complaints.length} of the ${rowCount} rows`);
  }
}

function removeOthers(keyring: Keyring, rows: readonly RosterRow[]): AuthorizedKey[] {
  const grants = rows.flatMap(({ grants }) => (grants instanceof Failure ? [] : grants));
  const listed = new Set(grants.map(({ user, key }) => `${user} ${fingerprintOf(key)}`));
  // Where no key is marked as an admin's, the admin comes in by one that has no name.
  const keepsNameless = !keyring.hasAdmin;
  return keyring.remove((key) => {
    // No roster can list a certificate authority.
    if (hasOption(key, 'cert-authority')) return false;
    if (key.admin || (key.user === undefined && keepsNameless)) return false;
    return !listed.has(`${key.user} ${fingerprintOf(key)}`);
  });
}

/** A teacher who is on their own roster must not be locked out when the course ends. */
function withExpiry(grant: Grant, keyring: Keyring, expiry: Expiry | undefined): Grant {
  const old = keyring.find(grant.key);
  return grant.expiry || (old?.admin && !old.expires) ? grant : { ...grant, expiry };
}

export function importRoster(
  keyring: Keyring,
  { rows, expiry, removesOthers }: ImportRequest,
): Imported {
  // Removing first lets a key move to another name.
  const removed = removesOthers ? removeOthers(keyring, rows) : [];
  const complaints: string[] = [];
  const granted = rows.flatMap(({ number, grants }) => {
    try {
      if (grants instanceof Failure) throw grants;
      return grants.map((grant) => keyring.grant(withExpiry(grant, keyring, expiry)));
    } catch (error) {
      if (!(error instanceof Failure)) throw error;
      complaints.push(`row ${number}: ${error.message}`);
      return [];
    }
  });
  if (complaints.length > 0) throw new BadRows(complaints, rows.length);
  return { granted, removed };
}
