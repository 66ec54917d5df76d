// A command that serves a disk for one turn. It prints one line when it is ready.
import { createInterface } from 'node:readline';
import type { Readable } from 'node:stream';
import { within } from '../../process/deadline.ts';
import { describeExit, exitOf } from '../../process/exit.ts';
import { newFamily } from '../../process/family.ts';
import { startSubprocess } from '../../process/subprocess.ts';
import { causeOf, Failure } from '../../text/failure.ts';
import { excerpt } from '../../text/printable.ts';
import { formatSeconds } from '../account/quantities.ts';
import { noteFamily } from '../queue/leftovers.ts';

/** From the end of its input to TERM. That end also reaches a command behind sudo. */
const TIDY_MS = 10_000;
const KEPT_ERROR_BYTES = 2000;

export interface DiskServer {
  /** Its first line. */
  readonly ready: Promise<string>;
  end(): Promise<void>;
}

export async function startDiskServer(
  name: string,
  command: readonly string[],
  env: NodeJS.ProcessEnv,
  limitSeconds: number,
): Promise<DiskServer> {
  const family = newFamily();
  const note = await noteFamily(family);
  const subprocess = startSubprocess(command, { env, family, stdio: 'pipe' });
  note.update(subprocess.family);
  const { stdin, stdout, stderr } = subprocess.child;
  let errors = '';
  stdin?.on('error', () => {});
  stderr
    ?.setEncoding('utf8')
    .on('data', (text: string) => (errors = (errors + text).slice(-KEPT_ERROR_BYTES)));

  const firstLine = new Promise<string>((resolve, reject) => {
    createInterface({ input: stdout as Readable }).once('line', resolve);
    exitOf(subprocess.child, 'close').then(
      (exit) => {
        const cause = excerpt(errors.trim().split('\n').at(-1) ?? '', 300);
        const what = exit.status === 0 ? 'printed no kernel arguments' : describeExit(exit);
        reject(new Failure(`${name} ${what}${cause && `: ${cause}`}`));
      },
      (error) => reject(new Failure(`cannot run ${name}: ${causeOf(error)}`)),
    );
  });
  let isReady = false;
  const ready = within(limitSeconds * 1000, firstLine).then((line) => {
    isReady = line !== undefined;
    if (line !== undefined) return line;
    throw new Failure(`${name} was not ready after ${formatSeconds(limitSeconds)} (cmd_timeout)`);
  });
  const end = async (): Promise<void> => {
    stdin?.end();
    if (isReady) await within(TIDY_MS, subprocess.exit);
    await subprocess.end();
    for (const pipe of [stdout, stderr]) pipe?.destroy();
    note.remove();
  };
  return { ready, end };
}
