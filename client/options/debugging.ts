// What others may see of the options: in what we write, and in the list of processes.
import { enableDebug } from '../../text/debug.ts';
import { type GivenOption, parseWords } from '../../text/getopt.ts';
import { NAMES_PASSWORD, notePassword } from '../../text/passwords.ts';
import type { Io } from '../runtime/io.ts';
import { OPTION_SYNTAX } from './table.ts';

/** Where the password stands in the value of each option that can hold one. */
const PASSWORD_IN: Readonly<Record<string, RegExp>> = {
  amt: /:(.*)@/s,
  login: /:(.*)/s,
  'uboot-password': /(.*)/s,
};

const PASSWORD_VARIABLES = ['AMT_PASSWORD', 'NOVABOOT_PASSWORD', 'NOVABOOT_UBOOT_PASSWORD'];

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

/** They are masked from now on, whether or not this run comes to type them. */
export function noteGivenPasswords(given: readonly GivenOption[]): void {
  for (const variable of PASSWORD_VARIABLES) notePassword(process.env[variable] ?? '', 'given');
  for (const { name, value } of given)
    notePassword(PASSWORD_IN[name]?.exec(String(value))?.[1] ?? '', 'given');
}

/** Starts the trace if --debug or NOVABOOT_DEBUG asks for it. May be called again. */
export function traceIfAsked(io: Io, given: readonly GivenOption[]): void {
  const isSet = !['', '0'].includes(process.env.NOVABOOT_DEBUG ?? '');
  if (!isSet && !given.some(({ name }) => name === 'debug')) return;
  noteGivenPasswords(given);
  const secrets = Object.entries(process.env).flatMap(([name, value]) =>
    value && NAMES_PASSWORD.test(name) ? [value] : [],
  );
  enableDebug((line) => io.announce(`debug: ${process.uptime().toFixed(3)} ${line}`), secrets);
}
