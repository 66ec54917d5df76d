// A job on a pseudo-terminal. node-pty only opens the pair: its own spawn() drops the last
// output of a child that exits at once.
import { closeSync, constants, openSync, readSync, writeSync } from 'node:fs';
import { PassThrough, Writable } from 'node:stream';
import { ReadStream } from 'node:tty';
import { errorCode } from '../text/failure.ts';
import { type JobOptions, startJob } from './job.ts';
import type { ConnectedJob } from './piped-job.ts';

const WRITE_RETRY_MS = 2;
/** Far more than a pty holds. It stops a writer that we may not kill from keeping us here. */
const MAX_TAIL_READS = 1024;
/** Our terminal is on descriptor 3. The job does this itself, as each child of ours costs time. */
const HAND_OVER_MODES =
  '{ modes=$(stty -g <&3); stty raw -echo -iexten <&3 & stty "$modes"; wait; } 2>/dev/null; exec "$@" 3<&-';

export interface TerminalSize {
  readonly columns: number;
  readonly rows: number;
}

export interface PtyJob extends ConnectedJob {
  resize(size: TerminalSize): void;
}

export interface PtyOptions extends JobOptions {
  readonly size?: TerminalSize;
  /** The pty gets the modes of the terminal on our stdin, which is made raw in turn. */
  readonly relaysTerminal?: boolean;
}

interface NativePty {
  open(columns: number, rows: number): { master: number; slave: number; pty: string };
  resize(master: number, columns: number, rows: number, width: number, height: number): void;
}

let ptys: NativePty | undefined;

/** Only node-pty's binary, which loads in half the time that the whole package takes. */
export async function loadPtys(): Promise<NativePty> {
  const { loadNativeModule } = await import('node-pty/lib/utils.js');
  // Each call of that searches the folders anew.
  return (ptys ??= loadNativeModule('pty').module as NativePty);
}

/** Node's terminal streams would block the whole process while the pty is full. */
function writerTo(master: number): Writable {
  return new Writable({
    write(chunk: Buffer, _encoding, done) {
      const writeRest = (): void => {
        try {
          while (chunk.length > 0 && !this.destroyed) {
            chunk = chunk.subarray(writeSync(master, chunk));
          }
        } catch (error) {
          if (errorCode(error) === 'EAGAIN') return void setTimeout(writeRest, WRITE_RETRY_MS);
        }
        done();
      };
      writeRest();
    },
  });
}

function copyTail(master: number, output: Writable): void {
  try {
    for (let reads = 0; reads < MAX_TAIL_READS; reads++) {
      const chunk = Buffer.alloc(4096);
      output.write(chunk.subarray(0, readSync(master, chunk)));
    }
  } catch {
    // EAGAIN: the pty is empty.
  }
}

export async function startPtyJob(
  command: readonly string[],
  options: PtyOptions = {},
): Promise<PtyJob> {
  const native = await loadPtys();
  const pair = native.open(options.size?.columns || 80, options.size?.rows || 24);
  // node-pty's descriptors would be inherited: reopen the slave, and hide the master.
  const slave = openSync(pair.pty, constants.O_RDWR | constants.O_NOCTTY);
  closeSync(pair.slave);
  const nothing = openSync('/dev/null', 'r');
  const stdio = Array.from({ length: pair.master + 1 }, (_, descriptor) =>
    descriptor <= 2 ? slave : descriptor === pair.master ? nothing : 'ignore',
  );
  if (options.relaysTerminal) stdio[3] = 0;
  const setModes = options.relaysTerminal ? ['/bin/sh', '-c', HAND_OVER_MODES, 'sh'] : [];
  const job = startJob(['setsid', '-wc', ...setModes, ...command], {
    ...options,
    stdio,
    detached: false,
  });
  closeSync(nothing);

  const input = writerTo(pair.master).on('error', () => {});
  const output = new PassThrough();
  const reader = new ReadStream(pair.master).on('error', () => {});
  reader.pipe(output, { end: false });
  const exit = job.exit.finally(async () => {
    await job.end();
    reader.unpipe(output);
    if (reader.readableLength > 0) output.write(reader.read());
    copyTail(pair.master, output);
    output.end();
    input.destroy();
    reader.destroy();
    closeSync(slave);
  });
  const resize = ({ columns, rows }: TerminalSize): void => {
    if (!reader.destroyed) native.resize(pair.master, columns, rows, 0, 0);
  };
  return { input, output, family: job.family, exit, end: () => job.end(), resize };
}
