// Turns down a command, and says what to do instead.
import { Failure } from '../../text/failure.ts';
import { excerpt } from '../../text/printable.ts';
import type { Invocation } from '../account/caller.ts';
import { syslog } from '../account/syslog.ts';
import { NOT_ALLOWED } from '../protocol.ts';

const ADVICE = {
  unknown: 'try help',
  'for admins': 'admins only',
} as const;

export function refuse({ caller, words }: Invocation, why: keyof typeof ADVICE): never {
  const refusal = `${NOT_ALLOWED}: ${excerpt(words.join(' '), 200)}`;
  syslog(caller, refusal);
  throw new Failure(`${refusal} (${ADVICE[why]})`);
}
