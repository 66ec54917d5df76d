// The settings by which users share boards. A lab's count for all its boards.
import { Failure } from '../../text/failure.ts';
import { excerpt } from '../../text/printable.ts';
import { STATUS_NO_SUCH_BOARD } from '../protocol.ts';
import { parseSeconds } from './quantities.ts';

/** Each may also be set for one group, as max_boards_GROUP. */
export const GROUP_LIMITS = ['max_boards', 'max_session'] as const;
export const SHARE_VARIABLES = ['queue', 'allow', ...GROUP_LIMITS] as const;

/** By the end of the variable's name, which is empty for everyone's. Zero is no limit. */
export type Limits = Readonly<Record<string, number>>;

/** It is JSON, since a lab hands it to its boards. */
export interface Shares {
  readonly isFair: boolean;
  readonly maxBoards: Limits;
  readonly maxSessionSeconds: Limits;
}

/** How a variable's name ends for this group: sh allows few characters there. */
export function suffixOf(group: string): string {
  return `_${group.replace(/\W/g, '_')}`;
}

/** The most generous of these groups' own limits. Undefined if none has one. */
export function groupLimit(limits: Limits, groups: readonly string[]): number | undefined {
  const own = Object.entries(limits).filter(([suffix]) => groups.map(suffixOf).includes(suffix));
  return own.length > 0 ? Math.max(...own.map(([, limit]) => limit || Infinity)) : undefined;
}

export function maxBoardsFor({ maxBoards }: Shares, groups: readonly string[]): number {
  return (groupLimit(maxBoards, groups) ?? maxBoards['']) || Infinity;
}

/** Undefined if a job of this size fits. */
export function overMaxBoards(size: number, maxBoards: number): Failure | undefined {
  if (size <= maxBoards) return undefined;
  const cause = `the job needs ${size} boards, and you may hold ${maxBoards} at a time (max_boards)`;
  return new Failure(`${cause}; ask the lab's admin`, STATUS_NO_SUCH_BOARD);
}

function refuse(path: string, name: string, value: string, examples: string): never {
  throw new Failure(`${path}: ${name}=${excerpt(value)} is not understood; write ${examples}`);
}

export function readShares(path: string, values: ReadonlyMap<string, Buffer>): Shares {
  const limitsOf = (
    prefix: (typeof GROUP_LIMITS)[number],
    parse: (text: string) => number | undefined,
    examples: string,
  ): Limits => {
    const limits: Record<string, number> = {};
    for (const [name, bytes] of values) {
      const text = bytes.toString();
      if (!name.startsWith(prefix) || text === '') continue;
      const limit = /^(off|no|none)$/.test(text) ? 0 : parse(text);
      limits[name.slice(prefix.length)] = limit ?? refuse(path, name, text, examples);
    }
    return limits;
  };
  // Zero boards could mean none or any number, so it is refused.
  const parseCount = (text: string): number | undefined =>
    /^[1-9]\d{0,3}$/.test(text) ? Number(text) : undefined;
  const queue = values.get('queue')?.toString() ?? '';
  if (!/^(|fair|fifo)$/.test(queue)) refuse(path, 'queue', queue, 'fair or fifo');
  return {
    isFair: queue === 'fair',
    maxBoards: limitsOf('max_boards', parseCount, 'a number from 1, or off'),
    maxSessionSeconds: limitsOf('max_session', parseSeconds, 'seconds, or 15m, or 2h'),
  };
}

/** Users, and groups as @NAME. An empty list lets everyone in. */
export function readAllowed(path: string, text: string): string[] {
  const names = text.normalize().match(/[^\s,]+/g) ?? [];
  if (names.every((name) => /^(?!@$)[\p{L}\p{M}\p{Nd}._@+-]+$/u.test(name))) return names;
  return refuse(path, 'allow', text, "users and groups, as '@staff alice'");
}
