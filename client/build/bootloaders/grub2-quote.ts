// GRUB 2 reads its file as a script, in which `;` ends a command and `$` starts a variable.

/** One word that GRUB takes literally. */
export function quoteWord(text: string): string {
  return /^[^\s;|&<>{}$#'"\\]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`;
}

const VARIABLE = String.raw`\$\{\w+\}|\$\w+`;
const QUOTED = String.raw`(?<=^|[\s=])(?:'[^']*'|"(?:\\.|[^"\\])*")`;
const OUTSIDE_QUOTES = new RegExp(
  String.raw`${QUOTED}|${VARIABLE}|\\[ ;|&<>{}$#'"\\]|[;|&<>{}$'"\\]|(?<=^|\s)#`,
  'g',
);
const INSIDE_DOUBLE_QUOTES = new RegExp(String.raw`\\.|${VARIABLE}|\$`, 'g');
const GRUB_VARIABLE = /^(root|prefix|cmdpath|(net|pxe|grub)_\w+)$/;

/**
 * Escapes what GRUB would run or drop. What a script wrote for GRUB stays: paired quotes, escapes,
 * `${name}`, and `$name` if it is GRUB's own or `setUp` mentions it. GRUB cannot hand a kernel a
 * bare quote, but it hands `a="b c"` on as `"a=b c"`, which Linux reads alike.
 */
export function quoteArguments(args: string, setUp: string): string {
  const mentioned = new Set(setUp.split(/\W+/));
  const escape = (token: string): string => {
    if (token.length === 1) return `\\${token}`;
    if (token.startsWith('"')) return token.replace(INSIDE_DOUBLE_QUOTES, escape);
    const name = /^\$(\w+)$/.exec(token)?.[1];
    return name && !GRUB_VARIABLE.test(name) && !mentioned.has(name) ? `\\${token}` : token;
  };
  return args.replace(OUTSIDE_QUOTES, escape);
}
