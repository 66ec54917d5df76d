// One file's way into the board's memory.
import { toBytes } from '../../../../text/bytes.ts';
import type { Failure } from '../../../../text/failure.ts';
import { usageError } from '../../../ground/exit-status.ts';
import { hasVariable, ubootWord } from '../quoting.ts';
import type { BootFile } from './cargo.ts';

/** How much of a file's name U-Boot keeps, unless it was built otherwise. */
const USUAL_CUT = 127;

export interface Download {
  readonly command: string;
  /** As the board asks for it. */
  readonly file: string;
  readonly size?: number;
  /** After a failed download: the failure, if the board's answer shows a fault of the user's. */
  readonly explain?: (answer: string) => Failure | undefined;
}

/** A board at U-Boot's prompt. */
export interface UbootBoard {
  /** Resolves to the answer. */
  run(command: string, timeoutSeconds?: number): Promise<Buffer>;
  /** Resolves, once the file has arrived whole, to all that the board printed. */
  download(download: Download): Promise<string>;
}

/** Where a file went, as far as the board said. */
export interface Arrival {
  readonly start?: number;
  readonly size?: number;
}

function startIn(answer: string): number | undefined {
  const digits = /Load address: 0x([\da-f]+)/i.exec(answer)?.[1];
  return digits === undefined ? undefined : parseInt(digits, 16);
}

function explain(file: BootFile, address: string, answer: string): Failure | undefined {
  const { name, where, onServer, image } = file;
  if (answer.includes('overwrite reserved memory')) {
    const size = image ? ` of ${image.size} bytes` : '';
    return usageError(
      `${where}: ${name}${size} does not fit at ${address} (U-Boot: trying to overwrite reserved ` +
        'memory); make it smaller, or move it with --uboot-addr',
    );
  }
  // A name may start with the server's address.
  const path = toBytes(onServer).replace(/^[^/:]*:/, '');
  const asked = /Filename '(.+)'/.exec(answer)?.[1] ?? path;
  const isCut = hasVariable(path)
    ? asked !== path && asked.length === USUAL_CUT
    : asked !== path && path.startsWith(asked);
  if (!isCut) return undefined;
  return usageError(
    `${where}: the path of ${name} is too long: U-Boot cut it at ${asked.length} characters; shorten it`,
  );
}

export async function download(
  board: UbootBoard,
  file: BootFile,
  address: string,
): Promise<Arrival> {
  const answer = await board.download({
    command: `tftpboot ${address} ${ubootWord(file.onServer, hasVariable(address))}`,
    file: file.onServer,
    size: file.image?.size,
    explain: (answer) => explain(file, address, answer),
  });
  const received = /Bytes transferred = (\d+)/.exec(answer)?.[1];
  return { start: startIn(answer), size: file.image?.size ?? (Number(received) || undefined) };
}

/** Runs a command that prints nothing when it works, and fails with `advice` otherwise. */
export async function runQuietly(
  board: UbootBoard,
  command: string,
  where: string,
  advice: string,
): Promise<void> {
  const [complaint] = (await board.run(command)).toString().trim().split('\n');
  if (complaint)
    throw usageError(`${where}: U-Boot answers "${command}" with "${complaint}"; ${advice}`);
}
