import { spawn } from 'node:child_process';
import { excerpt, printable } from '../text/printable.ts';
import type { Caller } from './caller.ts';

/** Never waits and never fails: a broken syslog must not stop the lab. */
export function syslog(caller: Caller, message: string): void {
  const line = `${process.env.USER ?? ''}: ${caller.name} from ${caller.from}: ${message}`;
  spawn('logger', ['-t', 'novaboot-shell', '--', printable(excerpt(line, 900))], {
    stdio: 'ignore',
    detached: true,
  })
    .on('error', () => {})
    .unref();
}
