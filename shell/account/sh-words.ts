// Picks the simple commands out of sh text without running it. What it cannot follow, it skips.
const TOKEN =
  /#.*|\\\n|[;&|()\n]|\d*[<>]+&? *[^\s;&|()]*|(?:'[^']*'|"(?:\\.|[^"\\])*"|`[^`]*`|\$\((?:[^()]|\([^()]*\))*\)+|\\.|[^\s;&|()<>'"`\\])+/g;
const BEFORE_PROGRAM = /^(\w+=.*|if|then|elif|else|fi|while|until|do|done|exec|[{}!])$/s;

/** Each command's words as written, the program first. */
export function simpleCommands(script: string): string[][] {
  const commands: string[][] = [[]];
  // The patterns of a `case` look like commands.
  const followable = script.replace(/\bcase\s.*?\sin\s|(?<=;;)/gs, ';case ');
  for (const [token] of followable.matchAll(TOKEN)) {
    const words = commands.at(-1) ?? [];
    if (/^[;&|()\n]$/.test(token)) {
      const isInPattern = words[0] === 'case' && token !== ')' && token !== ';';
      if (!isInPattern) commands.push([]);
    } else if (!/^(#|\\\n|\d*[<>])/.test(token)) {
      if (words.length > 0 || !BEFORE_PROGRAM.test(token)) words.push(token);
    }
  }
  return commands.filter(([program]) => program && !/^(for|case|esac)$/.test(program));
}

/** These words as sh text, without those whose expansion would run something. */
export function inert(words: readonly string[]): string {
  return words.map((word) => (/`|\$\(/.test(word) ? "''" : word)).join(' ');
}

/** The text of each function, as far as its braces show: up to `; }`, or a `}` that starts a line. */
export function functionBodies(script: string): Map<string, string> {
  const definitions = script.matchAll(
    /^[^#\n]*?\b(\w+) *\( *\)\s*[{(]([^]*?)(?:[;&] *\}|\n[ \t]*[})]|$(?![^]))/gm,
  );
  return new Map(Array.from(definitions, ([, name = '', body = '']) => [name, body]));
}

/** A word that has nothing to expand, as its command gets it. */
export function unquoted(word: string): string {
  return word.replace(/'([^']*)'|"((?:\\.|[^"\\])*)"|\\(.)/gs, '$1$2$3');
}
