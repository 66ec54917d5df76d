// The sh programs that run on the board, each as one line of printable ASCII.
import { readFileSync } from 'node:fs';
import { ownScript } from '../../process/installation.ts';

/** After these, sh allows no semicolon. */
const OPENS_A_LIST = /(^|\s)(do|then|else|in|\{)$|(;;|&|\(|[= ]')$|^"[^"]*"\)$/;

/** The programs keep each comment on a line of its own, and only code in a string of several lines. */
export function joinLines(program: string): string {
  return program
    .split('\n')
    .map((line) => line.trim())
    .filter((line) => line !== '' && !line.startsWith('#'))
    .map((line) => line + (OPENS_A_LIST.test(line) ? ' ' : ';'))
    .join('')
    .slice(0, -1);
}

export function boardProgram(
  name: 'agent' | 'unchecked' | 'tools' | 'put' | 'get' | 'jobs' | 'channels',
): string {
  const [, path] = ownScript(`board-${name}`);
  return joinLines(readFileSync(path, 'latin1'));
}
