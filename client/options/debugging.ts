// What others may see of the options: in the trace, and in the list of processes.
import { enableDebug, hideSecret, NAMES_PASSWORD } from '../../text/debug.ts';
import { type GivenOption, parseWords } from '../../text/getopt.ts';
import type { Io } from '../runtime/io.ts';
import { OPTION_SYNTAX } from './table.ts';

/** Where the password stands in the value of each option that can hold one. */
const PASSWORD_IN: Readonly<Record<string, RegExp>> = {
  amt: /:(.*)@/s,
  login: /:(.*)/s,
  'uboot-password': /(.*)/s,
};

/** These options' text is typed on the console, and may be the answer to a password prompt. */
const TYPED = /^(send|sendcont|expect-raw|reset-send|(uboot|barebox)-stop-key)$/;

/** A new title overwrites our command line in the list of processes, which any user can read. */
export function hidePasswords(argv: readonly string[]): void {
  // The library's options were never on a command line, and its process is the caller's.
  if (argv.join('\0') !== process.argv.slice(2).join('\0')) return;
  const mayHoldOne = ({ name, value }: GivenOption): boolean =>
    TYPED.test(name) || (PASSWORD_IN[name]?.test(String(value)) ?? false);
  if (parseWords(argv, OPTION_SYNTAX, 'skip').options.some(mayHoldOne)) process.title = 'novaboot';
}

/** Starts the trace if --debug or NOVABOOT_DEBUG asks for it. May be called again. */
export function traceIfAsked(io: Io, given: readonly GivenOption[]): void {
  const isSet = !['', '0'].includes(process.env.NOVABOOT_DEBUG ?? '');
  if (!isSet && !given.some(({ name }) => name === 'debug')) return;
  for (const { name, value } of given)
    hideSecret(PASSWORD_IN[name]?.exec(String(value))?.[1] ?? '');
  for (const [name, value = ''] of Object.entries(process.env)) {
    if (NAMES_PASSWORD.test(name)) hideSecret(value);
  }
  enableDebug((line) => io.announce(`debug: ${process.uptime().toFixed(3)} ${line}`));
}
