// Brings accounts that were made earlier, or by other means, to the privacy of a new one.
import { existsSync } from 'node:fs';
import { MESSAGE_PREFIX } from '../shell/protocol.ts';
import { excerpt, printable } from '../text/printable.ts';
import { runAs } from './as-account.ts';
import { type Account, listOurAccounts } from './unix-account.ts';

/** An account's admin can make it print anything. */
const MAX_LINES = 10;

/** The account does it itself. Resolves to what root should know of it. */
export async function makePrivate(account: Account, isDryRun: boolean = false): Promise<string[]> {
  if (!existsSync(account.home)) return [];
  const flags = isDryRun ? ['--dry-run'] : [];
  const answer = await runAs(account, 'novaboot-shell', 'make-private', ...flags);
  const cause = (answer.errors.split('\n').at(-1) ?? '').replace(MESSAGE_PREFIX, '');
  const lines = answer.succeeded
    ? (answer.output.match(/.+/g) ?? [])
    : [`it may now keep uploads private and reset between users, but cannot tell: ${cause}`];
  return lines
    .slice(0, MAX_LINES)
    .map((line) => `${account.name}: ${printable(excerpt(line, 300))}`);
}

export async function reviewAccounts(isDryRun: boolean): Promise<void> {
  for (const account of await listOurAccounts()) {
    for (const line of await makePrivate(account, isDryRun)) console.log(line);
  }
}
