// list-keys [--json]
import { formatJson } from '../../../text/json.ts';
import { formatTable } from '../../../text/table.ts';
import { formatLocalTime } from '../../../text/time.ts';
import { ANONYMOUS } from '../../account/caller.ts';
import { groupsOf } from '../../keys/groups.ts';
import { readKeyring } from '../../keys/key-file.ts';
import { whereLabKeysAre } from '../../keys/lab-keys.ts';
import { fingerprintOf } from '../../keys/public-key.ts';
import { MESSAGE_PREFIX } from '../../protocol.ts';
import { parseArguments, type Request } from '../command.ts';

export function run(request: Request): number {
  const { values } = parseArguments(request, { json: { type: 'boolean' } });
  const keys = readKeyring().keys.map((key) => ({
    user: key.user ?? null,
    admin: key.admin,
    expires: key.expires?.toISOString() ?? null,
    type: key.type,
    fingerprint: fingerprintOf(key),
    comment: key.comment,
    ...(groupsOf(key).length > 0 && { groups: groupsOf(key) }),
  }));
  const heading = ['USER', 'ROLE', 'EXPIRES', 'TYPE', 'FINGERPRINT', 'COMMENT'];
  const rows = keys.map(({ user, admin, expires, type, fingerprint, comment, groups = [] }) => [
    user ?? ANONYMOUS,
    [admin ? 'admin' : 'user', ...groups.map((group) => `@${group}`)].join(),
    expires ? formatLocalTime(expires) : 'never',
    ...[type, fingerprint, comment],
  ]);
  process.stdout.write(values.json ? formatJson(keys) : formatTable([heading, ...rows]));
  const elsewhere = whereLabKeysAre();
  if (elsewhere && !values.json) process.stderr.write(`${MESSAGE_PREFIX}${elsewhere}\n`);
  return 0;
}
