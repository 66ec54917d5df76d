// barebox joins its variables global.linux.bootargs.* with blanks, in the order of their names.
import { bareboxWord } from './quoting.ts';

/** Ours come last, and so win over the board's own and the `~bootm.*` that its bootm adds. */
const OUR_VARIABLES = 'linux.bootargs.~~';
/** With its command around it, a piece fits the smallest line buffer. */
const PIECE_BYTES = 190;

/** An earlier run may have left more pieces than we set, on a board that was not reset since. */
export const FORGET_BOOTARGS = `global -r '${OUR_VARIABLES}*'`;

export function bootargsCommands(bootargs: string): string[] {
  const pieces: string[] = [];
  for (const word of bootargs === '' ? [] : bootargs.split(/(?<=[^ ]) (?=.)/)) {
    const longer = `${pieces.at(-1)} ${word}`;
    if (pieces.length === 0 || bareboxWord(longer).length > PIECE_BYTES) pieces.push(word);
    else pieces.splice(-1, 1, longer);
  }
  return pieces.map(
    (piece, index) =>
      `global ${OUR_VARIABLES}${String(index).padStart(2, '0')}=${bareboxWord(piece)}`,
  );
}
