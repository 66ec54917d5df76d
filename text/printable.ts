import { withoutPasswords } from './passwords.ts';

/** Spells out control characters, so that text stays one harmless line on any terminal. */
export function printable(text: string): string {
  // Building Unicode's classes takes a millisecond, which plain ASCII need not pay.
  if (!/[^ -~]/.test(text)) return text;
  return text.replace(/[\p{Cc}\p{Cf}\p{Zl}\p{Zp}]/gu, (character) => {
    const hex = (character.codePointAt(0) ?? 0).toString(16);
    return hex.length <= 2 ? `\\x${hex.padStart(2, '0')}` : `\\u{${hex}}`;
  });
}

/** Shortens text that is quoted in a message. Passwords go first, since half of one would pass. */
export function excerpt(text: string, maxLength: number = 80): string {
  const shown = withoutPasswords(text);
  return shown.length > maxLength ? `${shown.slice(0, maxLength)}...` : shown;
}
