// A simulated barebox, since Debian packages none. It follows barebox's user manual (the hush
// shell, automount, booting Linux) and the help texts of its commands.
import { createHash } from 'node:crypto';
import type { Profile } from './uboot/profile.ts';

const TFTP_FOLDER = '/mnt/tftp/';
export const BAUD = 115_200;
const NO_FILE = 'No such file or directory';

/** Single quotes keep everything, a backslash keeps a quote, and all else that is special is a slip. */
export function hushWords(command: string): string[] {
  const words = command.match(/(?:'[^']*'|\\'|[^ '])+/g) ?? [];
  return words.map((word) =>
    word.replace(/'([^']*)'|\\(')|([$"\\;&|*?[]|^#)/g, (_, quoted, quote, special) => {
      if (special) throw new Error(`hush would act on the ${special} in: ${command}`);
      return quoted ?? quote;
    }),
  );
}

export class Barebox {
  /** What bootm has started. */
  booted?: { kernel: string; initrd?: string; tree?: string; bootargs: string };
  readonly globals = new Map([
    ['linux.bootargs.console', 'console=ttyS0'],
    ['bootm.initrd', '/own.initrd'],
  ]);
  private exitCode = 0;
  /** Contents are bytes, one character each. */
  private readonly files = new Map([['/own.initrd', "the board's own"]]);

  /** A command returns what it prints, or throws the message with which it fails. */
  readonly commands: Record<string, ((...args: string[]) => string) | undefined> = {
    echo: (...words) => (words[1] === '-o' ? '' : `${words.join(' ')}\n`),
    loady: () => '## Ready for binary (ymodem) download at 115200 bps...\n{receive}',
    cp: (_verbose, source, destination) => {
      const content = this.served[source.slice(TFTP_FOLDER.length)];
      if (!source.startsWith(TFTP_FOLDER) || content === undefined)
        throw `could not open ${source}: ${NO_FILE}`;
      this.files.set(destination, content);
      return `eth0: DHCP client bound to address 10.0.0.2\n\t[${' '.repeat(65)}]\r\t[##{1s}##\n`;
    },
    ls: (_long, path) => `-rwxrwxrwx ${String(this.read(path).length).padStart(14)} ${path}\n`,
    md5sum: (path) =>
      `${createHash('md5').update(this.read(path), 'latin1').digest('hex')}  ${path}\n`,
    rm: (...args) => (this.files.delete(args.at(-1)), ''),
    memcpy: (_from, source, _to, destination, ...numbers) => {
      const [offset, at, count] = numbers.map(Number);
      const content = source === '/dev/zero' ? '\0'.repeat(count) : this.read(source);
      if (offset + count > content.length) throw 'ran out of data';
      const old = this.files.get(destination) ?? '';
      if (at > old.length) throw 'lseek: Invalid argument';
      const copied = content.slice(offset, offset + count);
      this.files.set(destination, old.slice(0, at) + copied + old.slice(at + count));
      return '';
    },
    global: (first, pattern) => {
      const [, name, value] = /^([^=]*)=(.*)/.exec(first) ?? [];
      if (first !== '-r') this.globals.set(name, value);
      for (const known of first === '-r' ? this.globals.keys() : [])
        if (known.startsWith(pattern.replace(/\*$/, ''))) this.globals.delete(known);
      return '';
    },
    bootm: (...args) => {
      const file = (flag: string, variable: string) => {
        const path = args.includes(flag)
          ? args[args.indexOf(flag) + 1]
          : this.globals.get(variable);
        // FILE@1 is a part of a uImage.
        return path?.includes('@') ? path : path ? this.read(path) : undefined;
      };
      if (this.globals.get('bootm.appendroot') === '1')
        this.globals.set('linux.bootargs.~bootm.appendroot', 'root=ubi0:own rootfstype=ubifs');
      if (this.globals.get('bootm.earlycon') === '1')
        this.globals.set('linux.bootargs.~bootm.earlycon', 'earlycon');
      const names = [...this.globals.keys()].filter((name) => name.startsWith('linux.bootargs.'));
      const bootargs = names.sort().map((name) => this.globals.get(name));
      this.booted = {
        kernel: this.read(args.at(-1)),
        initrd: file('-r', 'bootm.initrd'),
        tree: file('-o', 'bootm.oftree'),
        bootargs: bootargs.join(' '),
      };
      return `\nLoading ARM Linux zImage '${args.at(-1)}'\n{run}`;
    },
  };

  readonly profile: Partial<Profile> = {
    startup: '{0.2s}{flush}\n\nbarebox 2024.05.0 #1 Tue May 14 2024\n\n\nBoard: ACME One\n{0.3s}\n',
    countdown: 'Hit m for menu or any to stop autoboot:    3',
    delay: 3,
    prompt: '\x1b[1;32mbarebox@\x1b[1;36mACME One:/\x1b[0m ',
    interpret: (line) => this.interpret(line),
    receive: (read, write) => this.receive(read, write),
  };

  /** `served` is what the TFTP server has. */
  constructor(private readonly served: Record<string, string>) {}

  private read(path: string) {
    if (!this.files.has(path)) throw `could not open ${path}: ${NO_FILE}`;
    return this.files.get(path);
  }

  /** Unlike U-Boot, it invites a file's first block, and writes to the name that it is sent. */
  private async receive(read: () => Promise<string>, write: (bytes: string) => void) {
    const readBlock = async (answer: string) => {
      write(answer);
      let bytes = '';
      while (!/^[\x01\x02\x04]/.test(bytes)) bytes = await read();
      const length = { '\x01': 133, '\x02': 1029 }[bytes] ?? 1;
      while (bytes.length < length) bytes += await read();
      await new Promise((resolve) => setTimeout(resolve, (1e4 * (length + 4)) / BAUD));
      return bytes.slice(3, -2);
    };
    const [name, size] = (await readBlock('C')).split('\0');
    let content = '';
    for (let data = await readBlock('\x06C'); data !== ''; data = await readBlock('\x06'))
      content += data;
    this.files.set(name, content.slice(0, parseInt(size)));
    await readBlock('\x06C');
    write('\x06');
  }

  private interpret(line: string) {
    let printed = '';
    const expanded = line.replace(/^(echo \w+=)\$\?$/, `$1${this.exitCode}`);
    this.exitCode = 0;
    try {
      for (const command of expanded.match(/(?:'[^']*'|\\'|(?!&&)[^'])+/g) ?? []) {
        const [name, ...args] = hushWords(command.replace(/^&/, ''));
        if (!this.commands[name]) throw `${name}: ${NO_FILE}`;
        printed += this.commands[name](...args);
      }
      return printed;
    } catch (message) {
      if (typeof message !== 'string') throw message;
      this.exitCode = 1;
      return `${printed}${message}\n`;
    }
  }
}
