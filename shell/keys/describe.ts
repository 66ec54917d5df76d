import { printable } from '../../text/printable.ts';
import { formatLocalTime } from '../../text/time.ts';
import { ANONYMOUS } from '../account/caller.ts';
import { groupsOf } from './groups.ts';
import { type AuthorizedKey, hasExpired } from './key-line.ts';
import { fingerprintOf } from './public-key.ts';

/** "SHA256:... of alice (admin, until ...)" */
export function describeKey(key: AuthorizedKey): string {
  const expiry = key.expires && formatLocalTime(key.expires.toISOString());
  const notes = [
    key.admin && 'admin',
    ...groupsOf(key).map((group) => `@${group}`),
    expiry && `${hasExpired(key) ? 'expired' : 'until'} ${expiry}`,
  ].filter(Boolean);
  const remark = notes.length > 0 ? ` (${notes.join(', ')})` : '';
  return printable(`${fingerprintOf(key)} of ${key.user ?? ANONYMOUS}${remark}`);
}
