// System tools whose output we parse, or to which we pass a number.
import { accessSync, constants } from 'node:fs';
import { delimiter, join } from 'node:path';
import type { Readable } from 'node:stream';
import { causeOf } from '../text/failure.ts';
import { within } from './deadline.ts';
import { exitOf } from './exit.ts';
import { signalProcess } from './proc.ts';
import { spawn } from './spawn.ts';

/** After a tool's exit, only a daemon that it started can keep its pipes open longer than this. */
const LAST_OUTPUT_MS = 1000;

/**
 * Our environment, with the locale, time zone and colours fixed, so that a tool's words and numbers
 * are the same everywhere. Users' and admins' own commands keep their own.
 */
export function toolEnvironment(variables: NodeJS.ProcessEnv = {}): NodeJS.ProcessEnv {
  return {
    ...process.env,
    ...{ LC_ALL: 'C', LANGUAGE: undefined, TZ: 'UTC0', POSIXLY_CORRECT: undefined },
    ...{ SYSTEMD_COLORS: '0', SYSTEMD_PAGER: '' },
    ...variables,
  };
}

function isExecutable(path: string): boolean {
  try {
    accessSync(path, constants.X_OK);
    return true;
  } catch {
    return false;
  }
}

/** Its path. `moreFolders` are searched after those of $PATH. */
export function findProgram(program: string, moreFolders: string[] = []): string | undefined {
  if (program.includes('/')) return isExecutable(program) ? program : undefined;
  const folders = [...(process.env.PATH ?? '').split(delimiter), ...moreFolders];
  return folders.map((folder) => join(folder, program)).find(isExecutable);
}

export interface Answer {
  readonly succeeded: boolean;
  readonly output: string;
  readonly errors: string;
}

/** The returned function stops reading, and gives the text so far. */
function collect(stream: Readable): () => string {
  let text = '';
  stream.setEncoding('utf8').on('data', (piece: string) => (text += piece));
  return () => {
    stream.destroy();
    return text.trim();
  };
}

/**
 * Never rejects. The tool gets a session of its own, so a hang-up cannot stop it half-way. After
 * `limitSeconds`, which may be Infinity, it is killed.
 */
export async function ask(
  [program = '', ...args]: readonly string[],
  variables: NodeJS.ProcessEnv = {},
  limitSeconds: number = 60,
): Promise<Answer> {
  try {
    const child = spawn(program, args, {
      env: toolEnvironment(variables),
      stdio: ['ignore', 'pipe', 'pipe'],
      detached: true,
    });
    const closed = new Promise((resolve) => child.once('close', resolve));
    const exited = exitOf(child);
    const [output, errors] = [collect(child.stdout), collect(child.stderr)];
    const exit = await within(limitSeconds * 1000, exited);
    if (!exit) {
      if (child.pid) signalProcess(-child.pid, 'SIGKILL');
      // A tool that runs as root survives the signal, and must not keep us from exiting.
      child.unref();
      const late = `${errors()}\n${program} did not finish within ${limitSeconds} s`;
      return { succeeded: false, output: output(), errors: late.trim() };
    }
    await within(LAST_OUTPUT_MS, closed);
    return { succeeded: exit.status === 0, output: output(), errors: errors() };
  } catch (error) {
    return { succeeded: false, output: '', errors: `cannot run ${program}: ${causeOf(error)}` };
  }
}
