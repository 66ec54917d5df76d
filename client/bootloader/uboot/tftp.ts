// Loads files with U-Boot's tftpboot.
import { toBytes } from '../../../text/bytes.ts';
import type { Failure } from '../../../text/failure.ts';
import type { Line } from '../../console/lines.ts';
import type { Sign } from '../../console/signs.ts';
import { labFault, usageError } from '../../runtime/exit-status.ts';
import type { BootFile, Loaded, Loader } from '../loader.ts';
import type { CommandLine } from '../prompt/command-line.ts';
import { lastWords } from '../prompt/answers.ts';
import { downloadOf, whyStopped } from '../prompt/download.ts';
import { whyNotLoaded } from './evidence.ts';
import { hasVariable, type Parser, ubootWord } from './quoting.ts';
import { PORT, RECEIVING, TRANSFERRED } from './wording.ts';

/** After an error, another network port may still succeed. It gets this long to show that. */
const AFTER_ERROR = { quietMs: 2000, limitMs: 10_000 };
/** How much of a file's name U-Boot keeps, unless it was built otherwise. */
const USUAL_CUT = 127;

/** After a failed download: the failure, if the board's answer shows a fault of the user's. */
function usersFault(file: BootFile, address: string, answer: string): Failure | undefined {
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
  const isCut = hasVariable(path) ? asked.length === USUAL_CUT : path.startsWith(asked);
  if (asked === path || !isCut) return undefined;
  return usageError(
    `${where}: the path of ${name} is too long: U-Boot cut it at ${asked.length} characters; shorten it`,
  );
}

export class TftpLoader implements Loader {
  readonly adviceOnChecksum = 'check the prefix';

  constructor(
    private readonly commandLine: CommandLine,
    private readonly parser: Parser,
  ) {}

  async load(file: BootFile, address: string): Promise<Loaded> {
    const { console, dialect } = this.commandLine;
    const failure = (why: string): Failure =>
      labFault(`U-Boot cannot load ${file.onServer}: ${why}`);
    const download = downloadOf(file, dialect);
    const ports = new Set<string>();
    let errorAt: number | undefined;
    const onLine = ({ text, isWhole }: Line, sign: Sign | undefined): void => {
      const [, port] = PORT.exec(text) ?? [];
      if (sign === 'kernelStart')
        console.interrupt(failure('it started the file by itself; set autostart to no'));
      else if (isWhole && dialect.error.test(text)) errorAt ??= performance.now();
      else if (RECEIVING.test(text) || (port && !ports.has(port))) errorAt = undefined;
      if (port) ports.add(port);
    };
    const command = `tftpboot ${address} ${ubootWord(file.onServer, this.parser, hasVariable(address))}`;
    const { answer, stop } = await this.commandLine.exchange(command, {
      ...download,
      onLine,
      givesUp: (quietMs) =>
        errorAt !== undefined &&
        (quietMs >= AFTER_ERROR.quietMs || performance.now() - errorAt >= AFTER_ERROR.limitMs),
    });
    let why: string | undefined;
    if (!stop) why = whyNotLoaded(answer, file.image?.size);
    else if (dialect.error.test(answer)) why = lastWords(answer, dialect);
    else why = whyStopped(stop, download, dialect);
    if (why) throw usersFault(file, address, answer) ?? failure(why);
    const [, start] = /Load address: 0x([\da-f]+)/i.exec(answer) ?? [];
    const [, size = 0] = TRANSFERRED.exec(answer) ?? [];
    return { start: start === undefined ? undefined : parseInt(start, 16), size: Number(size) };
  }
}
