// The trace that --debug and the shell's debug=1 ask for.
import { printable } from './printable.ts';

/** The name of an environment variable that holds a password. */
export const NAMES_PASSWORD = /PASS(WORD|WD|PHRASE)|SECRET|TOKEN|(^|_)(PASS|PW|PIN)$/i;

const HIDDEN = '[hidden]';
/** The usual ways to put a password into a command of one's own. The group is what precedes it. */
const PASSWORD_SHAPES = [
  /(\/\/[^\s:/@]*:)[^\s/]+(?=@)/g,
  /((?:pass(?:word|wd)?|secret|token)=|--pass(?:word)? +)(?:'[^']*'|"[^"]*"|\S+)/gi,
  /(\b(?:ipmitool\b[^;|&]*? -P|sshpass +-p|curl\b[^;|&]*? (?:-u|--user)) *)(?:'[^']*'|"[^"]*"|\S+)/g,
];

const secrets = new Set<string>();
let sink: ((line: string) => void) | undefined;

export function enableDebug(print: (line: string) => void): void {
  sink = print;
}

export function isDebugging(): boolean {
  return sink !== undefined;
}

/** Keeps a password out of the trace. Console text is bytes, so that spelling is hidden too. */
export function hideSecret(secret: string): void {
  if (secret !== '') secrets.add(secret).add(Buffer.from(secret).toString('latin1'));
}

function withoutSecrets(message: string): string {
  const longestFirst = [...secrets].sort((one, other) => other.length - one.length);
  const text = longestFirst.reduce((rest, secret) => rest.replaceAll(secret, HIDDEN), message);
  return PASSWORD_SHAPES.reduce((rest, shape) => rest.replace(shape, `$1${HIDDEN}`), text);
}

/** Quote nothing in `message`: quoting could respell a secret, which would then show. */
export function debug(message: string): void {
  sink?.(printable(withoutSecrets(message)));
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
