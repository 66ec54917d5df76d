import { excerpt } from '../../../text/printable.ts';
import { usageError } from '../../runtime/exit-status.ts';
import { splitShellWords } from '../../runtime/shell-words.ts';
import { DEFAULT_QEMU } from '../config/variables.ts';
import type { Settings } from '../settings.ts';
import { type OptionName, type Options, optionsWithRole, type OptionWithRole } from '../table.ts';

export { DEFAULT_QEMU };

/** A console that is neither QEMU nor a lab's board. */
export interface LocalConsole {
  readonly kind: Exclude<OptionWithRole<'connection'>, 'ssh'>;
  /** The device, address or command. */
  readonly value: string;
  readonly sttyFlags?: readonly string[];
  /** A reset command will run, and may be what powers a serial adapter. */
  readonly isResetDue: boolean;
  /** We type Ctrl-C for the board's bootloader, and it must not end a console command. */
  readonly passesCtrlC: boolean;
  /** Files will pass over the console, so it must change no byte. */
  readonly isBinary: boolean;
  /** The target is to get the ISO image as a CD-ROM. */
  readonly offersDisc: boolean;
}

export interface QemuRequest {
  /** `by default`: only if a script loads something. */
  readonly wanted: 'yes' | 'by default' | 'no';
  /** These two win over the script's QEMU and QEMU_FLAGS. */
  readonly command?: string;
  readonly flags?: string;
  /** The script's QEMU wins over this. */
  readonly configuredCommand?: string;
  readonly moreFlags: string;
  readonly hasNetwork: boolean;
  readonly cpus?: number;
  readonly megabytes?: number;
  /** QEMU waits there for gdb. 0 is any free port. */
  readonly gdbPort?: number;
  /** Of a raw binary, in hexadecimal digits. */
  readonly loadAddress?: string;
  /** Every key goes to the guest. */
  readonly isInteractive: boolean;
  readonly mayBeReset?: boolean;
}

/** Any target but a lab's board. */
export interface LocalTargetRequest {
  readonly console?: LocalConsole;
  readonly qemu: QemuRequest;
}

/** Each says where or how to boot, and so keeps QEMU from being the default. */
const OTHER_WAYS: readonly OptionName[] = [
  ...optionsWithRole('bootloader'),
  'barebox',
  'copy',
  'dhcp-tftp',
  'iso',
  'reset-cmd',
  'tftp',
  'tftp-port',
  'uboot',
];

const MEGABYTES_IN: Readonly<Record<string, number>> = {
  k: 2 ** -10,
  m: 1,
  g: 2 ** 10,
  t: 2 ** 20,
};
/** A smaller number with no unit is more likely meant as gigabytes. */
const FEWEST_PLAIN_MEGABYTES = 65;

function invalid(option: OptionName, value: string, expected: string): Error {
  return usageError(`Value "${excerpt(value)}" invalid for option ${option}: expected ${expected}`);
}

function wholeNumber(option: OptionName, value: string, least: number, most: number): number {
  if (/^\d+$/.test(value) && Number(value) >= least && Number(value) <= most) return Number(value);
  throw invalid(option, value, `a whole number from ${least} to ${most}`);
}

function megabytesOf(size: string): number {
  const [, number, unit] =
    /^(\d+(?:\.\d+)?) ?(?:([kmgt])i?b?)?$/.exec(size.trim().toLowerCase()) ?? [];
  const megabytes = Math.round(Number(number) * (MEGABYTES_IN[unit ?? 'm'] ?? NaN));
  if (megabytes >= (unit ? 1 : FEWEST_PLAIN_MEGABYTES) && megabytes <= 2 ** 24) return megabytes;
  throw invalid('memory', size, 'a size from 1M to 16T with its unit, as in 512M or 4G');
}

function localConsoleOf(options: Options): LocalConsole | undefined {
  const kind = optionsWithRole('connection').find((name) => options[name] !== undefined);
  if (kind === undefined || kind === 'ssh') return undefined;
  return {
    kind,
    value: String(options[kind]),
    sttyFlags: options.stty === undefined ? undefined : splitShellWords(options.stty),
    isResetDue: options['reset-cmd'] !== undefined && options.reset !== false,
    passesCtrlC: (options.uboot ?? options.barebox) !== undefined,
    isBinary: options.loader === 'ymodem',
    offersDisc: options.ider ?? false,
  };
}

function qemuRequest({ options, config }: Settings): QemuRequest {
  const hasOtherWay = OTHER_WAYS.some((name) => options[name] !== undefined);
  const configured = config.variables.qemu;
  const { cpus, memory, gdb } = options;
  return {
    wanted: options.qemu !== undefined ? 'yes' : hasOtherWay ? 'no' : 'by default',
    command: options.qemu || undefined,
    flags: options['qemu-flags'],
    configuredCommand: configured && configured !== DEFAULT_QEMU ? configured : undefined,
    moreFlags: options['qemu-append'] ?? '',
    hasNetwork: options.network ?? false,
    cpus: cpus === undefined ? undefined : wholeNumber('cpus', cpus, 1, 4096),
    megabytes: memory === undefined ? undefined : megabytesOf(memory),
    gdbPort: gdb === undefined ? undefined : wholeNumber('gdb', gdb, 0, 65535),
    loadAddress: options['load-address']?.replace(/^0x/i, ''),
    isInteractive: options.interactive ?? false,
  };
}

export function localTargetRequest(settings: Settings): LocalTargetRequest {
  return { console: localConsoleOf(settings.options), qemu: qemuRequest(settings) };
}
