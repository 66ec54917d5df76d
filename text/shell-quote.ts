/** Joins words for the few places that accept only a command string, such as rsync's `-e`. */
export function shellQuote(words: readonly string[]): string {
  // rsync splits such a string itself, and knows quotes but not backslashes.
  return words
    .map((word) => (/^[\w@%+=:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", `'"'"'`)}'`))
    .join(' ');
}
