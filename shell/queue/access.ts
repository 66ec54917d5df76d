// Whom a board's `allow` lets in. Its admins always get in.
import { existsSync } from 'node:fs';
import { Failure } from '../../text/failure.ts';
import { excerpt } from '../../text/printable.ts';
import { ANONYMOUS, type Caller } from '../account/caller.ts';
import { fromLab } from '../account/from-lab.ts';
import { ownBoardName } from '../account/membership.ts';
import { labKeysCopyPath } from '../keys/key-paths.ts';
import { groupsOfUser } from '../keys/rights.ts';
import { STATUS_NO_SUCH_BOARD } from '../protocol.ts';

export interface Member extends Caller {
  readonly groups: readonly string[];
  /** As settings and reservations name them: the user, and each of their groups as @NAME. */
  readonly names: readonly string[];
}

export function namesOf(user: string, groups: readonly string[]): string[] {
  // A user's name may start with @ too, and must not pass for a group's.
  return [user.normalize().replace(/^@/, '\\@'), ...groups.map((name) => `@${name}`)];
}

/** By the keys as they are now. */
export async function memberOf(caller: Caller): Promise<Member> {
  // A full disk may have cost the board its copy of the lab's keys.
  const hasCopy = existsSync(labKeysCopyPath(ownBoardName()));
  const byLab = hasCopy ? [] : (fromLab()?.groups ?? []);
  const groups = [...new Set([...byLab, ...(await groupsOfUser(caller.name))])];
  return { ...caller, groups, names: namesOf(caller.name, groups) };
}

export function isAllowed(
  { isAdmin, names }: Pick<Member, 'isAdmin' | 'names'>,
  allowed: readonly string[] = [],
): boolean {
  return isAdmin || allowed.length === 0 || names.some((name) => allowed.includes(name));
}

export function describeAllowed(allowed: readonly string[] = []): string {
  return `is only for ${excerpt(allowed.join(' '), 120)}`;
}

export function requireAllowed(member: Member, allowed: readonly string[]): void {
  if (isAllowed(member, allowed)) return;
  throw new Failure(`the board ${describeAllowed(allowed)}; ask its admin`, STATUS_NO_SUCH_BOARD);
}

/** Stands for the address of a waiter, which only admins and that user may see. */
export const HIDDEN_ADDRESS = '-';

export function isOwnOrAdmin(user: string, { name, isAdmin }: Caller): boolean {
  return isAdmin || (user === name && name !== ANONYMOUS);
}
