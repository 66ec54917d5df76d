// An optional value takes the next word, so `novaboot --grub linux` has no script. Left alone, it
// would wait on the terminal, and then write its menu over the file `linux`.
import { closeSync, openSync, readSync, statSync } from 'node:fs';
import { normaliseText } from '../../text/decode.ts';
import type { Settings } from '../options/settings.ts';
import { usageError } from '../options/usage-error.ts';

/** The values of these are commands, devices or hosts far more often than files. */
const NAMES_A_PROGRAM = ['make', 'scons', 'qemu'];
const GENERATED = /^(title|menuentry|timeout|default|label|exec) /im;
const SCRIPT = /^#!.*novaboot|^[ \t]*(load|copy|chld|run|uboot)[ \t:]/m;

function beginningOf(path: string): string | undefined {
  try {
    if (!statSync(path).isFile()) return undefined;
    const descriptor = openSync(path, 'r');
    const bytes = Buffer.alloc(65536);
    const length = readSync(descriptor, bytes);
    closeSync(descriptor);
    return normaliseText(bytes.subarray(0, length)).toString('latin1');
  } catch {
    return undefined;
  }
}

function looksLikeScript(option: string, path: string, hasOthers: boolean): boolean {
  const text = beginningOf(path);
  if (text === undefined || text.includes('\0')) return false;
  if (/^#!.*novaboot/.test(text)) return true;
  if (text.startsWith('#!') || GENERATED.test(text)) return false;
  // A script in the older syntax has no marks of its own.
  return SCRIPT.test(text) || (!hasOthers && text !== '' && !NAMES_A_PROGRAM.includes(option));
}

export function refuseSwallowedScript({ given, scripts }: Settings): void {
  for (const { name, value, optional } of given) {
    const word = String(value);
    if (optional !== 'next word' || !looksLikeScript(name, word, scripts.length > 0)) continue;
    throw usageError(
      `--${name} took the script ${word} as its value; write --${name} -- ${word}, or name the script first`,
    );
  }
}
