import { enableDebug, hideSecret } from '../../text/debug.ts';
import type { GivenOption } from '../../text/getopt.ts';
import type { Io } from '../runtime/io.ts';

/** Where the password stands in the value of each option that can hold one. */
const PASSWORD_IN: Readonly<Record<string, RegExp>> = {
  amt: /:(.*)@/s,
  login: /:(.*)/s,
  'uboot-password': /(.*)/s,
};

/** Starts the trace if --debug or NOVABOOT_DEBUG asks for it. May be called again. */
export function traceIfAsked(io: Io, given: readonly GivenOption[]): void {
  const isSet = !['', '0'].includes(process.env.NOVABOOT_DEBUG ?? '');
  if (!isSet && !given.some(({ name }) => name === 'debug')) return;
  for (const { name, value } of given)
    hideSecret(PASSWORD_IN[name]?.exec(String(value))?.[1] ?? '');
  for (const [name, value = ''] of Object.entries(process.env)) {
    if (/PASS(WORD|WD|PHRASE)|SECRET|TOKEN/i.test(name)) hideSecret(value);
  }
  enableDebug((line) => io.say(`debug: ${process.uptime().toFixed(3)} ${line}`));
}
