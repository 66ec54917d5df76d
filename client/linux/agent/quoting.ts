// Terminals, telnet, ssh and QEMU all act on some bytes, so only printable ASCII is ever typed.
import { toBytes } from '../../../text/bytes.ts';

/** Spells a byte for printf's %b. */
export function octalEscape(byte: string): string {
  return `\\0${byte.charCodeAt(0).toString(8).padStart(3, '0')}`;
}

/** Eight letters and digits. */
export function randomToken(): string {
  return Math.random().toString(36).slice(2, 10).padEnd(8, '0');
}

function singleQuoted(text: string): string {
  return `'${text.replaceAll("'", "'\\''")}'`;
}

/** sh code that sets `variable` to exactly `text`. */
export function assignment(variable: string, text: string): string {
  if (/^[ -~]*$/.test(text)) return `${variable}=${singleQuoted(text)}`;
  // The dot keeps $(...) from dropping a final newline.
  const escaped = singleQuoted(`${toBytes(text).replace(/[^ -[\]-~]/g, octalEscape)}.`);
  return `${variable}=$(printf %b ${escaped});${variable}=\${${variable}%.}`;
}

/** The same for a path, which then holds a slash and cannot pass for an option. `~/` is home. */
export function pathAssignment(variable: string, path: string): string {
  if (/^~(\/|$)/.test(path))
    return `${assignment(variable, path.slice(1) || '/')};${variable}=$HOME$${variable}`;
  return assignment(variable, path.startsWith('/') ? path : `./${path}`);
}

/** Bytes for the trace, in which a password is known only by its own spelling. */
export function unescaped(code: string): string {
  return code
    .replaceAll("'\\''", "'")
    .replace(/\\0([0-7]{3})/g, (_, octal: string) => String.fromCharCode(parseInt(octal, 8)));
}
