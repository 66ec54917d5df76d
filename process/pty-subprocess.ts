// A subprocess on a pseudo-terminal.
import { closeSync, constants, openSync, readSync, writeSync } from 'node:fs';
import { PassThrough, type Readable, Writable } from 'node:stream';
import { ReadStream } from 'node:tty';
import { errorCode } from '../text/failure.ts';
import { ownScript } from './installation.ts';
import { type Subprocess, type SubprocessOptions, startSubprocess } from './subprocess.ts';
import { loadPtys, type NativePty } from './native-pty.ts';
import type { ConnectedSubprocess } from './piped-subprocess.ts';

export { loadPtys };

const WRITE_RETRY_MS = 2;
/** Far more than a pty holds. A writer that we cannot kill must not keep us reading for ever. */
const MAX_TAIL_READS = 1024;

export interface TerminalSize {
  readonly columns: number;
  readonly rows: number;
}

export interface PtySubprocess extends ConnectedSubprocess {
  resize(size: TerminalSize): void;
}

export interface PtyOptions extends SubprocessOptions {
  readonly size?: TerminalSize;
  /** The pty gets the modes of the terminal on our stdin, which is made raw in turn. */
  readonly relaysTerminal?: boolean;
  /** The pty changes and echoes no byte, from the first that is written either way. */
  readonly isRaw?: boolean;
}

/** Node's terminal streams would block the whole process while the pty is full. */
function writerTo(master: number, untilClosed?: Readable): Writable {
  return new Writable({
    construct(done) {
      if (untilClosed) untilClosed.resume().once('close', () => done());
      else done();
    },
    write(chunk: Buffer, _encoding, done) {
      const writeRest = (): void => {
        try {
          while (chunk.length > 0 && !this.destroyed) {
            chunk = chunk.subarray(writeSync(master, chunk));
          }
        } catch (error) {
          if (errorCode(error) === 'EAGAIN') {
            setTimeout(writeRest, WRITE_RETRY_MS);
            return;
          }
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
      const length = readSync(master, chunk);
      if (length === 0) return;
      output.write(chunk.subarray(0, length));
    }
  } catch {
    // EAGAIN: the pty is empty.
  }
}

function startOnPair(
  command: readonly string[],
  { master, slave, pty }: ReturnType<NativePty['open']>,
  options: PtyOptions,
): Subprocess {
  // The child would inherit the master, so /dev/null takes its number there.
  const nothing = openSync('/dev/null', 'r');
  const stdio: (number | 'ignore' | 'pipe')[] = Array.from({ length: master + 1 }, (_, number) =>
    number <= 2 ? slave : number === master ? nothing : 'ignore',
  );
  const mode = options.isRaw ? 'raw' : options.relaysTerminal ? 'relayed' : 'plain';
  if (mode !== 'plain') stdio[3] = mode === 'raw' ? 'pipe' : 0;
  try {
    const words = [...ownScript('on-pty'), pty, mode, ...command];
    return startSubprocess(words, { ...options, stdio, detached: true });
  } finally {
    closeSync(nothing);
  }
}

export async function startPtySubprocess(
  command: readonly string[],
  options: PtyOptions = {},
): Promise<PtySubprocess> {
  const native = await loadPtys();
  const pair = native.open(options.size?.columns || 80, options.size?.rows || 24);
  // Opened anew, the slave blocks as programs expect, and other children do not inherit it.
  const slave = openSync(pair.pty, constants.O_RDWR | constants.O_NOCTTY);
  closeSync(pair.slave);
  const subprocess = startOnPair(command, { ...pair, slave }, options);

  const modesPending = subprocess.child.stdio?.[3] as Readable | undefined;
  const input = writerTo(pair.master, modesPending).on('error', () => {});
  const output = new PassThrough();
  const reader = new ReadStream(pair.master).on('error', () => {});
  // A system may end the reader when the session's leader exits, and that closes the master.
  reader.once('close', () => input.destroy()).pipe(output, { end: false });
  const exit = subprocess.exit.finally(async () => {
    await subprocess.end();
    reader.unpipe(output);
    if (reader.readableLength > 0) output.write(reader.read());
    if (!reader.destroyed) copyTail(pair.master, output);
    output.end();
    input.destroy();
    reader.destroy();
    closeSync(slave);
  });
  const resize = ({ columns, rows }: TerminalSize): void => {
    if (!reader.destroyed) native.resize(pair.master, columns, rows, 0, 0);
  };
  return { input, output, family: subprocess.family, exit, end: () => subprocess.end(), resize };
}
