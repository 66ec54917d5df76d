// Loads files with U-Boot's loady, for a board with no network.
import type { BootFile, Loaded, Loader } from '../loader.ts';
import type { CommandLine } from '../prompt/command-line.ts';
import { sendByYmodem } from '../prompt/ymodem.ts';

export class YmodemLoader implements Loader {
  readonly adviceOnChecksum = 'check the serial line, and that the address is in RAM';

  constructor(private readonly commandLine: CommandLine) {}

  async load(file: BootFile, address: string): Promise<Loaded> {
    const { answer, size } = await sendByYmodem(this.commandLine, {
      file,
      command: `loady ${address}`,
      name: 'file',
      hasArrived: (text, bytes) => new RegExp(`## Total Size .*= ${bytes} Bytes`).test(text),
    });
    const [, start] = /download to 0x([\da-f]+)/i.exec(answer) ?? [];
    return { start: start === undefined ? undefined : parseInt(start, 16), size };
  }
}
