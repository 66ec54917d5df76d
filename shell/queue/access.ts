// Whom a board's `allow` lets in. Its admins always get in.
import { Failure } from '../../text/failure.ts';
import { excerpt } from '../../text/printable.ts';
import type { Caller } from '../account/caller.ts';
import { fromLab } from '../account/from-lab.ts';
import { MAX_GROUPS } from '../keys/groups.ts';
import { groupsOfUser } from '../keys/rights.ts';
import { STATUS_NO_SUCH_BOARD } from '../protocol.ts';

export interface Member extends Caller {
  readonly groups: readonly string[];
  /** As settings and reservations name them: the user, and each of their groups as @NAME. */
  readonly names: readonly string[];
}

export async function memberOf(caller: Caller): Promise<Member> {
  // A full disk may have cost the board its copy of the lab's keys.
  const all = new Set([...(fromLab()?.groups ?? []), ...(await groupsOfUser(caller.name))]);
  const groups = [...all].slice(0, MAX_GROUPS);
  // A user's name may start with @ too, and must not pass for a group's.
  const user = caller.name.normalize().replace(/^@/, '\\@');
  return { ...caller, groups, names: [user, ...groups.map((name) => `@${name}`)] };
}

export function isAllowed({ isAdmin, names }: Member, allowed: readonly string[] = []): boolean {
  return isAdmin || allowed.length === 0 || names.some((name) => allowed.includes(name));
}

export function describeAllowed(allowed: readonly string[] = []): string {
  return `is only for ${excerpt(allowed.join(' '), 120)}`;
}

export function requireAllowed(member: Member, allowed: readonly string[]): void {
  if (isAllowed(member, allowed)) return;
  throw new Failure(`the board ${describeAllowed(allowed)}; ask its admin`, STATUS_NO_SUCH_BOARD);
}
