// What a roster does to a keyring.
import { Failure } from '../../text/failure.ts';
import { excerpt } from '../../text/printable.ts';
import type { Expiry } from './expiry.ts';
import { groupsOf } from './groups.ts';
import { hasOption } from './key-fields.ts';
import type { AuthorizedKey, Grant } from './key-line.ts';
import { type Granted, Keyring } from './keyring.ts';
import { fingerprintOf } from './public-key.ts';
import type { RosterRow } from './roster.ts';
import { isUserName } from './user-name.ts';

export interface ImportRequest {
  readonly rows: readonly RosterRow[];
  /** For the rows that have no date of their own. */
  readonly expiry?: Expiry;
  /** Every row joins it, and no key outside it is removed. */
  readonly group?: string;
  readonly removesOthers: boolean;
  readonly skipsBad?: boolean;
}

export interface Imported {
  readonly granted: readonly Granted[];
  readonly removed: readonly AuthorizedKey[];
  /** What is wrong with each row that was left out. */
  readonly skipped?: readonly string[];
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
  // Whoever is on the roster with a bad row keeps the keys that they have.
  const unread = new Set(
    rows.flatMap(({ user, grants }) =>
      grants instanceof Failure ? (user?.toLowerCase() ?? []) : [],
    ),
  );
  const isUnlisted = (key: AuthorizedKey): boolean =>
    !unread.has(key.user?.toLowerCase() ?? '') &&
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

function importRows(
  keyring: Keyring,
  request: ImportRequest,
): Imported & { bad: Map<RosterRow, Failure> } {
  const { rows, expiry, group, removesOthers } = request;
  // Removing first lets a key move to another name.
  const others = removesOthers ? removeOthers(keyring, request) : { granted: [], removed: [] };
  const bad = new Map<RosterRow, Failure>();
  const granted = rows.flatMap((row) => {
    try {
      if (row.grants instanceof Failure) throw row.grants;
      return row.grants.map((grant) =>
        keyring.grant(withOldGroups(withExpiry(grant, keyring, expiry), keyring, group)),
      );
    } catch (error) {
      if (!(error instanceof Failure)) throw error;
      bad.set(row, error);
      return [];
    }
  });
  return { granted: [...granted, ...others.granted], removed: others.removed, bad };
}

/** Some rows turn out bad only half-way, such as one with another user's key, so a copy is tried. */
function withBadRowsKnown(keyring: Keyring, request: ImportRequest): ImportRequest {
  const { bad } = importRows(new Keyring(keyring.toBuffer()), request);
  const rows = request.rows.map((row) => ({ ...row, grants: bad.get(row) ?? row.grants }));
  return { ...request, rows };
}

export function importRoster(keyring: Keyring, asked: ImportRequest): Imported {
  const request = asked.skipsBad ? withBadRowsKnown(keyring, asked) : asked;
  const { rows, skipsBad, removesOthers } = request;
  const { granted, removed, bad } = importRows(keyring, request);
  const skipped = Array.from(bad, ([{ number, user }, { message }]) => {
    const whose = skipsBad && user && !message.includes(user) ? `${excerpt(user)}: ` : '';
    return `row ${number}: ${whose}${message}`;
  });
  // A sync could remove the very user whom a row without a readable name is about.
  const isUnsafe = removesOthers && [...bad.keys()].some(({ user }) => !user || !isUserName(user));
  if (bad.size > 0 && (!skipsBad || isUnsafe || bad.size === rows.length)) {
    throw new BadRows(skipped, rows.length);
  }
  return { granted, removed, skipped };
}
