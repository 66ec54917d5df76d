// What the last line of the console asks for.
import { withoutEscapes } from '../../console/escapes.ts';

export type PromptKind =
  'shell' | 'bootloader' | 'continuation' | 'login' | 'password' | 'enter' | 'unknown' | 'none';

/** The first that matches wins. */
const PROMPTS: readonly (readonly [RegExp, PromptKind])[] = [
  [/^\s*$/, 'none'],
  [/(?<!last )(login|username): *$/i, 'login'],
  [/password[^:]*: *$/i, 'password'],
  [/press enter to activate/i, 'enter'],
  [/^(\w*quote)?> $/, 'continuation'],
  [/(=|u-boot|grub)> $/i, 'bootloader'],
  [/[#$%>] $/, 'shell'],
];

/** The line that the cursor is on, as a person sees it. */
export function lastLine(text: string): string {
  const line = withoutEscapes(text.slice(text.lastIndexOf('\n') + 1));
  const visible = line.replace(/[\0-\x08\x0e-\x1f]/g, '').replace(/\r+$/, '');
  return visible.slice(visible.lastIndexOf('\r') + 1);
}

export function promptOf(text: string): PromptKind {
  const line = lastLine(text);
  return PROMPTS.find(([pattern]) => pattern.test(line))?.[1] ?? 'unknown';
}
