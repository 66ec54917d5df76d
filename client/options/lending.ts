// A folder's configuration may have come with somebody else's files, and so lends none of the user's.
import { basename } from 'node:path';
import type { GivenOption } from '../../text/getopt.ts';
import { usageError } from '../runtime/exit-status.ts';
import { localHoldFor } from './inside-hold.ts';
import { namesThisMachine } from './requests/script.ts';
import type { Settings } from './settings.ts';

/** `typed` are the options of the command line itself. `found` are the files that no option named. */
export function checkLendingIsMeant(
  { options, given }: Settings,
  typed: () => readonly GivenOption[],
  found: readonly string[],
): void {
  const file = found.findLast((path) => basename(path).startsWith('.novaboot'));
  if (file === undefined) return;
  const lent = (options.share ?? []).map((value) => ({ name: 'share', value }));
  if (namesThisMachine(options.root)) lent.push({ name: 'root', value: options.root });
  // The holding client has passed this check itself.
  const inherited = localHoldFor(given)?.local?.options ?? [];
  for (const { name, value } of lent) {
    if ([...typed(), ...inherited].some((option) => option.name === name && option.value === value))
      continue;
    const cause = `--${name}=${value} lends your files to the guest, and ${file} may have asked for that`;
    throw usageError(`${cause}; give the option yourself, or name the file with --config`);
  }
}
