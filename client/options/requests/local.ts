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

function localConsoleOf(options: Options): LocalConsole | undefined {
  const kind = optionsWithRole('connection').find((name) => options[name] !== undefined);
  if (kind === undefined || kind === 'ssh') return undefined;
  return {
    kind,
    value: String(options[kind]),
    sttyFlags: options.stty === undefined ? undefined : splitShellWords(options.stty),
    isResetDue: options['reset-cmd'] !== undefined && options.reset !== false,
    passesCtrlC: (options.uboot ?? options.barebox) !== undefined,
    offersDisc: options.ider ?? false,
  };
}

function qemuRequest({ options, config }: Settings): QemuRequest {
  const hasOtherWay = OTHER_WAYS.some((name) => options[name] !== undefined);
  const configured = config.variables.qemu;
  return {
    wanted: options.qemu !== undefined ? 'yes' : hasOtherWay ? 'no' : 'by default',
    command: options.qemu || undefined,
    flags: options['qemu-flags'],
    configuredCommand: configured && configured !== DEFAULT_QEMU ? configured : undefined,
    moreFlags: options['qemu-append'] ?? '',
    hasNetwork: options.network ?? false,
    isInteractive: options.interactive ?? false,
  };
}

export function localTargetRequest(settings: Settings): LocalTargetRequest {
  return { console: localConsoleOf(settings.options), qemu: qemuRequest(settings) };
}
