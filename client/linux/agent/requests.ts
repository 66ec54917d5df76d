// The lines that board-agent.sh reads.

/** Linux keeps 4095 bytes of a line, and the BSDs 1024. */
export const LINE_BYTES = 1000;
/** The most lines of data that follow a request. */
export const BLOCK_LINES = 32;
/** Completes a block that has lost lines. To the agent and to a shell it means nothing. */
export const PADDING: string = '#\n'.repeat(BLOCK_LINES);
export const LEAVE = '#.\n';
export const MARK_END = '#%\n';
export const STOP = '\n';
/** Starts a terminal that a stray XOFF has stopped. */
export const XON = '\x11';
export const INPUT_FILE = '"$scratch"in';

const STARTS_A_JOB = /(?<![&<>])&(?!&)/;
/** The copy of a piece may be twice as long as the piece. */
const PIECE = new RegExp(`.{1,${LINE_BYTES / 2}}`, 'g');

/**
 * sh has no checksum that starts no program, so code is typed twice. The copy has backslashes,
 * which `read` drops: a line that always damages some run of bytes cannot damage both alike.
 */
function copyOf(piece: string): string {
  return piece.replace(/./g, (byte, at: number) =>
    byte === '\\' || at % 4 === 3 ? `\\${byte}` : byte,
  );
}

export function requestLines(serial: number, code: string): string {
  const pieces = code.replace(PIECE, (piece) => `#+${piece}\n#${copyOf(piece)}\n`);
  return `${pieces}#=${serial} ${code.length}\n`;
}

/** Its first lines end one that has lost its newline, and stand in for a lost copy. */
export function pingLines(id: number): string {
  return `#${XON}\n#\n#?${id}\n`;
}

/** It needs no copy, since its answer repeats `words`. */
export function partRequest(words: string): string {
  return `#%${words}\n`;
}

/** What starts a command's sh. In a session of its own, a job is safe from a later `kill 0`. */
export function launcherOf(command: string): string {
  return STARTS_A_JOB.test(command) ? '$detach' : '';
}
