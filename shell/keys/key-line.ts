// One line of authorized_keys: what it means to this server's sshd, and how we write it.
import { type Expiry, NEVER } from './expiry.ts';
import { groupsOf, withGroups } from './groups.ts';
import { isOption, type KeyFields, splitKeyLine } from './key-fields.ts';
import type { PublicKey } from './public-key.ts';
import { formatTimespec, readTimespec } from './timespec.ts';

export interface AuthorizedKey extends KeyFields {
  readonly expires?: Date;
}

/** A key that an admin lets in, or changes. */
export interface Grant {
  readonly user: string;
  readonly key: PublicKey;
  readonly admin: boolean;
  /** Undefined leaves a key's expiry as it is. */
  readonly expiry?: Expiry;
  /** Undefined leaves a key's groups as they are. */
  readonly groups?: readonly string[];
  /** For a new key: options such as `from=`, which say who may log in with it. */
  readonly conditions?: readonly string[];
}

export function parseKeyLine(line: string): AuthorizedKey | undefined {
  const fields = splitKeyLine(line);
  return fields && { ...fields, expires: readTimespec(fields.timespec) };
}

export function hasExpired({ expires }: AuthorizedKey): boolean {
  return expires !== undefined && expires.getTime() < Date.now();
}

/** A key that is there already keeps every option that the grant does not speak of. */
export function formatKeyLine(
  { user, key, admin, expiry, groups, conditions = [] }: Grant,
  old?: AuthorizedKey,
): string {
  const command = `command="user ${user}${admin || old?.admin ? ' admin' : ''}"`;
  let options = (old?.options ?? ['restrict', 'pty', command, ...conditions]).map((option) =>
    isOption(option, 'command') ? command : option,
  );
  if (expiry && Number(expiry) !== Number(old?.expires)) {
    options = options.filter((option) => !isOption(option, 'expiry-time'));
    if (expiry !== NEVER) options.push(`expiry-time="${formatTimespec(expiry)}"`);
  }
  if (groups && groups.join() !== (old && groupsOf(old).join()))
    options = withGroups(options, groups);
  return `${options.join(',')} ${key.type} ${key.base64} ${(old ?? key).comment}`.trimEnd();
}
