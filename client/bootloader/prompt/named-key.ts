// Which key a countdown asks for.

const KEYS: readonly (readonly [name: RegExp, key: (match: RegExpExecArray) => string])[] = [
  [/\b(?:ctrl|control) ?[-+^ ] ?([a-z])\b/i, ([, letter = '']) => controlKey(letter)],
  [/\^([A-Z])\b/, ([, letter = '']) => controlKey(letter)],
  [/\bany (key|to)\b/i, () => ''],
  [/\bspace/i, () => ' '],
  [/\besc(ape)?\b/i, () => '\x1b'],
  [/\b(hit|press)\b\W+(the )?(enter|return)\b/i, () => '\r\n'],
  [/['"<[`](\S{1,32}?)['">\]]/, ([, word = '']) => word],
  [
    /\b(?:hit|press|type|enter) (?:the )?(?:key )?(?!key\b)(\S{1,32}) (?:key |to |in |for )/i,
    ([, word = '']) => word,
  ],
];

function controlKey(letter: string): string {
  return String.fromCharCode(letter.charCodeAt(0) & 0x1f);
}

/** Empty if the countdown takes any key, and undefined if it names none. */
export function namedKey(countdown: string): string | undefined {
  for (const [name, key] of KEYS) {
    // barebox offers its menu first.
    const match = name.exec(countdown.replace(/\w for menu or /, ''));
    if (match) return key(match);
  }
  return undefined;
}
