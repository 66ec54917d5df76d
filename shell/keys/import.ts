// What a roster does to a keyring.
import { Failure } from '../../text/failure.ts';
import type { Expiry } from './expiry.ts';
import { groupsOf } from './groups.ts';
import { hasOption } from './key-fields.ts';
import type { AuthorizedKey, Grant } from './key-line.ts';
import type { Granted, Keyring } from './keyring.ts';
import { fingerprintOf } from './public-key.ts';
import type { RosterRow } from './roster.ts';

export interface ImportRequest {
  readonly rows: readonly RosterRow[];
  /** For the rows that have no date of their own. */
  readonly expiry?: Expiry;
  /** Every row joins it, and no key outside it is removed. */
  readonly group?: string;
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

/** The keys that the roster lacks. With a group, one that is also in another only leaves this one. */
function removeOthers(keyring: Keyring, { rows, group }: ImportRequest): Imported {
  const grants = rows.flatMap(({ grants }) => (grants instanceof Failure ? [] : grants));
  const listed = new Set(grants.map(({ user, key }) => `${user} ${fingerprintOf(key)}`));
  const isUnlisted = (key: AuthorizedKey): boolean =>
    (group === undefined || groupsOf(key).includes(group)) &&
    !listed.has(`${key.user} ${fingerprintOf(key)}`);
  // Where no key is marked as an admin's, the admin comes in by one that has no name.
  const keepsNameless = !keyring.hasAdmin;
  const removed = keyring.remove((key) => {
    // No roster can list a certificate authority.
    if (hasOption(key, 'cert-authority')) return false;
    if (key.admin || (key.user === undefined && keepsNameless)) return false;
    return isUnlisted(key) && (group === undefined || groupsOf(key).length === 1);
  });
  const leaving = group === undefined ? [] : keyring.keys.filter(isUnlisted);
  const granted = leaving.flatMap((key) => {
    const groups = groupsOf(key).filter((other) => other !== group);
    return key.user === undefined
      ? []
      : keyring.grant({ user: key.user, key, admin: false, groups });
  });
  return { granted, removed };
}

/** An import only adds groups, so the roster of one course takes nobody out of another. */
function withOldGroups(grant: Grant, keyring: Keyring, group: string | undefined): Grant {
  const old = keyring.find(grant.key);
  const groups = [
    ...(old ? groupsOf(old) : []),
    ...(grant.groups ?? []),
    ...(group ? [group] : []),
  ];
  return { ...grant, groups: [...new Set(groups)] };
}

/** A teacher who is on their own roster must not be locked out when the course ends. */
function withExpiry(grant: Grant, keyring: Keyring, expiry: Expiry | undefined): Grant {
  const old = keyring.find(grant.key);
  return grant.expiry || (old?.admin && !old.expires) ? grant : { ...grant, expiry };
}

export function importRoster(keyring: Keyring, request: ImportRequest): Imported {
  const { rows, expiry, group, removesOthers } = request;
  // Removing first lets a key move to another name.
  const others = removesOthers ? removeOthers(keyring, request) : { granted: [], removed: [] };
  const complaints: string[] = [];
  const granted = rows.flatMap(({ number, grants }) => {
    try {
      if (grants instanceof Failure) throw grants;
      return grants.map((grant) =>
        keyring.grant(withOldGroups(withExpiry(grant, keyring, expiry), keyring, group)),
      );
    } catch (error) {
      if (!(error instanceof Failure)) throw error;
      complaints.push(`row ${number}: ${error.message}`);
      return [];
    }
  });
  if (complaints.length > 0) throw new BadRows(complaints, rows.length);
  return { granted: [...granted, ...others.granted], removed: others.removed };
}
