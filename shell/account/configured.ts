// ~/.novaboot-shell is an sh script, so /bin/sh reads it for us, in configured.sh.
import { existsSync, readFileSync } from 'node:fs';
import { within } from '../../process/deadline.ts';
import { describeExit, exitOf } from '../../process/exit.ts';
import { ownScript } from '../../process/installation.ts';
import { spawn } from '../../process/spawn.ts';
import { normaliseText } from '../../text/decode.ts';
import { causeOf, errorCode, Failure } from '../../text/failure.ts';

export const STREAM_PREFIX = 'connect_';
export const STREAM_VARIABLE = /^connect_(.*)$/;
export const FLASH_VARIABLE = /^flash_(?:(\w+)_)?cmd$/;
const READ_SECONDS = 30;
export const MAX_CONFIG_BYTES: number = 1 << 20;

/** The words that start configured.sh. They need the configuration's `env`. */
export function configuredScript(
  mode: 'print' | 'run' | 'shielded' | 'parse',
  ...names: string[]
): string[] {
  return [...ownScript('configured'), mode, ...names];
}

/** A running shell outlives its package. sh's complaint would pass for a fault of the board. */
export function requireInstalled(): void {
  if (existsSync(ownScript('configured')[1])) return;
  throw new Failure('novaboot has been removed from this server; ask an admin');
}

/** A configuration as sh needs it. sh would skip the NULs of UTF-16 that has no byte-order mark. */
export function normaliseConfig(saved: Buffer): Buffer {
  if (saved.length > MAX_CONFIG_BYTES) throw new Failure('it is over 1 MiB; is it the right file?');
  const text = normaliseText(saved);
  if (text.includes(0)) throw new Failure('it is not text; save it as UTF-8');
  return text;
}

/** The text to source instead of the file, if an editor saved it in a form that sh cannot read. */
function repairedText(path: string): string | undefined {
  try {
    const saved = readFileSync(path);
    const text = normaliseConfig(saved);
    if (text.equals(saved)) return undefined;
    // It travels in the environment, where Node puts only UTF-8.
    const repaired = text.toString();
    if (/^[ \t]*(?![#\s]).*\ufffd/m.test(repaired))
      throw new Failure('it is not UTF-8; save it so');
    return repaired;
  } catch (error) {
    if (errorCode(error) === 'ENOENT') return undefined;
    throw new Failure(`cannot read ${path}: ${causeOf(error)}`);
  }
}

/** Only the file may define a stream or a way to flash, so inherited ones are left out. */
export function configEnvironment(path: string): NodeJS.ProcessEnv {
  const inherited = Object.entries(process.env).filter(
    ([name]) => !STREAM_VARIABLE.test(name) && !FLASH_VARIABLE.test(name),
  );
  return {
    ...Object.fromEntries(inherited),
    NB_CONFIG_FILE: path,
    NB_CONFIG_TEXT: repairedText(path),
    NB_NODE: process.execPath,
  };
}

/** What sh said about a line of the file, as `PATH:LINE: CAUSE`. bash says `line` in any language. */
export function locateComplaint(path: string, complaint: string): string | undefined {
  const [, line, cause] = /configured\.sh: (?:\S+ )?(\d+): .*?: (.*)/.exec(complaint) ?? [];
  return line && `${path}:${line}: ${cause}`;
}

function parseAssignment(assignment: string): [name: string, value: Buffer] {
  const at = assignment.indexOf('=');
  return [assignment.slice(0, at), Buffer.from(assignment.slice(at + 1), 'latin1')];
}

/** The values of `names` and of every connect_NAME and flash_NAME_cmd. An unset one is empty. */
export async function readVariables(
  path: string,
  env: NodeJS.ProcessEnv,
  names: readonly string[],
): Promise<Map<string, Buffer>> {
  const [program = '', ...args] = configuredScript('print', ...names);
  const sh = spawn(program, args, { env, stdio: ['ignore', 'pipe', 'pipe'] });
  let printed = '';
  let complaints = '';
  sh.stderr.setEncoding('utf8').on('data', (text: string) => (complaints += text));
  const reading = new Promise<string[]>((resolve, reject) => {
    // The end mark ends the wait, since the file may have started something that keeps the pipe.
    sh.stdout.setEncoding('latin1').on('data', (text: string) => {
      if ((printed += text).endsWith('\0\0')) resolve(printed.slice(0, -2).split('\0'));
    });
    exitOf(sh, 'close').then((exit) => {
      const complaint = complaints.trim().split('\n').at(-1) ?? '';
      const unlocated = `${path}: ${complaint || `it ${describeExit(exit)}`}`;
      reject(new Failure(locateComplaint(path, complaint) ?? unlocated, exit.status || 1));
    }, reject);
  });
  const assignments = await within(READ_SECONDS * 1000, reading);
  if (assignments) return new Map(assignments.map(parseAssignment));
  sh.kill('SIGKILL');
  throw new Failure(`${path}: a command in it still ran after ${READ_SECONDS} s; ask an admin`);
}
