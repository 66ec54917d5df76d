// An optional value takes the next word, so `novaboot --grub linux` has no script. Left alone, it
// would wait on the terminal, and then write its menu over the file `linux`.
import type { ScriptRequest } from '../options/requests/script.ts';
import { usageError } from '../runtime/exit-status.ts';
import { beginningOf } from '../runtime/text-file.ts';

const BOOTLOADER_FILE = /^(title|menuentry|timeout|default|label) /im;
const KEYWORD_LINE = /^[ \t]*(load|copy|chld|run|uboot)[ \t:]/m;

export function looksLikeScript(path: string, hasOthers: boolean): boolean {
  const text = beginningOf(path);
  if (!text || text.includes('\0')) return false;
  if (text.startsWith('#!')) return /^.*novaboot/.test(text);
  // A script in the older syntax has no marks of its own.
  return KEYWORD_LINE.test(text) || (!hasOthers && !BOOTLOADER_FILE.test(text));
}

export function refuseSwallowedScript({ takenWords, paths }: ScriptRequest): void {
  for (const { option, word } of takenWords) {
    if (!looksLikeScript(word, paths.length > 0)) continue;
    throw usageError(
      `${option} took the script ${word} as its value; write ${option} -- ${word}, or name the script first`,
    );
  }
}
