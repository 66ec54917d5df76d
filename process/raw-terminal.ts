import { spawnSync } from 'node:child_process';

export interface RawTerminal {
  /** The modes before, as `stty -g` prints them. */
  readonly modes: string;
  restore(): void;
}

/** Makes the terminal on stdin pass every byte. Node's own raw mode still rewrites newlines. */
export function makeTerminalRaw(): RawTerminal {
  const modes = spawnSync('/bin/sh', ['-c', 'stty -g && exec stty raw -echo -iexten'], {
    stdio: [0, 'pipe', 'ignore'],
    encoding: 'utf8',
  }).stdout.trim();
  return {
    modes,
    restore: () => void spawnSync('stty', [modes], { stdio: [0, 'ignore', 'ignore'] }),
  };
}
