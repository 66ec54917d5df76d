// A key's groups. They are stored as an `environment` option, which every sshd and every earlier
// release lets be, while another word in the forced command would lock the key out of those.
import { Failure } from '../../text/failure.ts';
import { excerpt } from '../../text/printable.ts';
import type { KeyFields } from './key-fields.ts';

export const GROUPS_OPTION = 'environment="NOVABOOT_GROUPS=';
export const MAX_GROUPS = 10;
const GROUP_NAME = /^[A-Za-z0-9_][\w.-]{0,63}$/;

export function groupsOf({ options }: KeyFields): string[] {
  const list = options.find((option) => option.startsWith(GROUPS_OPTION)) ?? '';
  return list.slice(GROUPS_OPTION.length, -1).split(',').filter(isGroupName);
}

export function withGroups(options: readonly string[], groups: readonly string[]): string[] {
  if (groups.length > MAX_GROUPS) throw new Failure(`a key may be in at most ${MAX_GROUPS} groups`);
  const others = options.filter((option) => !option.startsWith(GROUPS_OPTION));
  return groups.length > 0 ? [...others, `${GROUPS_OPTION}${groups.join(',')}"`] : others;
}

export function isGroupName(name: string): boolean {
  return GROUP_NAME.test(name);
}

/** `staff`, `@staff`, or several with commas between. */
export function splitGroups(typed: string): string[] {
  return [...new Set(typed.match(/[^,;|]+/g)?.map((name) => name.trim().replace(/^@/, '')))];
}

export function readGroups(typed: string): string[] {
  const groups = splitGroups(typed);
  const bad = groups.find((name) => !isGroupName(name));
  if (bad === undefined) return groups;
  throw new Failure(`"${excerpt(bad)}" cannot be a group: use up to 64 of A-Z a-z 0-9 _ . -`);
}
