// The trace that --debug and the shell's debug=1 ask for.
import { MASK } from './concealer.ts';
import { withoutPasswords } from './passwords.ts';
import { printable } from './printable.ts';

/** The usual ways to put a password into a command of one's own. The group is what precedes it. */
const PASSWORD_SHAPES = [
  /(\/\/[^\s:/@]*:)[^\s/]+(?=@)/g,
  /(--(?:login|amt)[= ]+[^\s:]*:)\S+/g,
  /((?:pass(?:word|wd)?|secret|token)=|--pass(?:word)? +)(?:'[^']*'|"[^"]*"|\S+)/gi,
  /(\b(?:ipmitool\b[^;|&]*? -P|sshpass +-p|curl\b[^;|&]*? (?:-u|--user)) *)(?:'[^']*'|"[^"]*"|\S+)/g,
];

let sink: ((message: string) => void) | undefined;

/** `secrets` are hidden in the trace alone, beside the passwords that are hidden everywhere. */
export function enableDebug(print: (line: string) => void, secrets: readonly string[] = []): void {
  sink = (message) => {
    const text = withoutPasswords(message, secrets);
    print(
      printable(PASSWORD_SHAPES.reduce((rest, shape) => rest.replace(shape, `$1${MASK}`), text)),
    );
  };
}

export function isDebugging(): boolean {
  return sink !== undefined;
}

/** Quote nothing in `message`: quoting could respell a secret, which would then show. */
export function debug(message: string): void {
  sink?.(message);
}

/** Runs one phase of a program, and traces how long it took. */
export async function phase<T>(name: string, work: () => T | Promise<T>): Promise<T> {
  if (!sink) return work();
  const start = performance.now();
  try {
    return await work();
  } finally {
    debug(`phase ${name}: ${Math.round(performance.now() - start)} ms`);
  }
}
