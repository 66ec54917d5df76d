/** Waits for a line on stdin, and leaves what follows it. False if the input ends first. */
export function readConfirmation(): Promise<boolean> {
  const { stdin } = process;
  return new Promise((resolve) => {
    const take = (chunk: Buffer): void => {
      const lineEnd = chunk.indexOf('\n');
      if (lineEnd < 0) return;
      stdin
        .off('data', take)
        .pause()
        .unshift(chunk.subarray(lineEnd + 1));
      resolve(true);
    };
    stdin
      .on('data', take)
      .on('end', () => resolve(false))
      .on('error', () => resolve(false));
  });
}
