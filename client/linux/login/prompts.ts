// What the last line of the console asks for.
import { withoutEscapes } from '../../console/escapes.ts';

/** `maintenance` is sulogin's. A `question` is for a person to answer. Even Enter might set a password, or accept a default. */
export type PromptKind =
  | 'shell'
  | 'bootloader'
  | 'continuation'
  | 'login'
  | 'password'
  | 'maintenance'
  | 'question'
  | 'enter'
  | 'unknown'
  | 'none';

const PASSWORD = 'passwor[dt]|pass ?phrase|mot de passe|contrase|senha|heslo';
const CHOOSING = 'new|neues|nouveau|nueva|nova|create|choose|set|re-?type|re-?enter|repeat|confirm';

/** The first that matches wins. */
const PROMPTS: readonly (readonly [RegExp, PromptKind])[] = [
  [/^\s*$/, 'none'],
  [/\(or (press|type) Control-D .*\): *$/, 'maintenance'],
  [/(?<!last )(login|username): *$/i, 'login'],
  [
    new RegExp(
      `\\b(${CHOOSING})\\b.*(${PASSWORD}).*: *$|(${PASSWORD}).*\\b(again|confirm).*: *$`,
      'i',
    ),
    'question',
  ],
  [new RegExp(`(${PASSWORD})[^:]*: *$`, 'i'), 'password'],
  [/press enter to activate/i, 'enter'],
  [/^(\w*quote)?> $/, 'continuation'],
  [/(=|u-boot|grub)> $/i, 'bootloader'],
  [/[#$%>] $/, 'shell'],
  [/\w\? *(\[.*\])?:? *$|[[(]y(es)?\/no?\b.*[\])][?:]? *$/i, 'question'],
  [/\b(enter|select|choose|provide)\b.*: *$/i, 'question'],
];

/** The line that the cursor is on, as a person sees it. */
export function lastLine(text: string): string {
  const line = withoutEscapes(text.slice(text.lastIndexOf('\n') + 1));
  const visible = line.replace(/[\0-\x08\x0e-\x1f]/g, '').replace(/\r+$/, '');
  return visible.slice(visible.lastIndexOf('\r') + 1);
}

export function promptOf(text: string): PromptKind {
  // OpenWrt ends the line of its invitation.
  const line = lastLine(text.replace(/(activate this console\.)\s+$/, '$1'));
  return PROMPTS.find(([pattern]) => pattern.test(line))?.[1] ?? 'unknown';
}
