// The lines that board-agent.sh reads.

/** Linux keeps 4095 bytes of a line, and the BSDs 1024. */
export const LINE_BYTES = 1000;
/** The most lines of data that follow a request. */
export const BLOCK_LINES = 32;
/** Completes a block that has lost lines. To the agent and to a shell it means nothing. */
export const PADDING: string = '#\n'.repeat(BLOCK_LINES);
export const STOP = '\n';

export function requestLines(serial: number, code: string): string {
  let lines = '';
  for (let start = 0; start < code.length; start += LINE_BYTES)
    lines += `#+${code.slice(start, start + LINE_BYTES)}\n`;
  return `${lines}#=${serial} ${code.length}\n`;
}

/** Its first line ends one that has lost its newline. */
export function pingLines(id: number): string {
  return `#\n#?${id}\n`;
}
