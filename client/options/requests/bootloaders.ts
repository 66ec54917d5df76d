import { LOAD_ADDRESS, LOADERS } from '../../../shell/protocol.ts';
import { excerpt } from '../../../text/printable.ts';
import { usageError } from '../../runtime/exit-status.ts';
import { splitShellWords } from '../../runtime/shell-words.ts';
import type { Settings } from '../settings.ts';
import {
  OPTIONS,
  type Options,
  type OptionSpec,
  optionsWithRole,
  type OptionWithRole,
} from '../table.ts';

export type BootloaderFileKind = OptionWithRole<'bootloader'>;

export interface BootloaderRequest {
  /** The name of each file to write. */
  readonly files: Readonly<Partial<Record<BootloaderFileKind, string>>>;
  /** It may hold `$NAME` and `$BUILDDIR`. */
  readonly prefix: string;
  readonly grubPreamble?: string;
  readonly grub2Prolog?: string;
  readonly pulsarRoot?: string;
  readonly syslinuxPreamble: readonly string[];
  /** --copy gives each script a folder, with a bootloader file of its own. */
  readonly hasFolderEach: boolean;
  /** A lab server may have chosen the names and the content. */
  readonly isForServer: boolean;
}

export interface IsoRequest {
  /** Default: after the script. */
  readonly file?: string;
  /** A program like mkisofs, with its flags. */
  readonly maker?: readonly string[];
  readonly syslinuxPreamble: readonly string[];
  /** This run goes on to boot the image. */
  readonly isBooted: boolean;
}

export const PXELINUX_FILE = 'pxelinux.cfg/default';

function fileOf(bootloader: BootloaderFileKind, options: Options): string | undefined {
  const given = options[bootloader];
  if (given === undefined) return undefined;
  if (bootloader === 'pxelinux') return PXELINUX_FILE;
  const spec: OptionSpec = OPTIONS[bootloader];
  const name = String(given) || spec.bare;
  return bootloader === 'pulsar' ? `config-${name}` : name;
}

function checkLoading({ loader = 'tftp', 'load-address': address = '0' }: Options): void {
  if (!LOADERS.includes(loader))
    throw usageError(`--loader must be ${LOADERS.join(' or ')}, not "${excerpt(loader)}"`);
  if (!LOAD_ADDRESS.test(address))
    throw usageError(
      `--load-address must be hexadecimal, as in 0x80000000, not "${excerpt(address)}"`,
    );
}

export function bootloaderRequest({ options }: Settings): BootloaderRequest {
  checkLoading(options);
  const files = optionsWithRole('bootloader').map((name) => [name, fileOf(name, options)] as const);
  return {
    files: Object.fromEntries(files),
    prefix: options.prefix ?? '',
    grubPreamble: options['grub-preamble'] || undefined,
    grub2Prolog: options['grub2-prolog'] || undefined,
    pulsarRoot: options['pulsar-root'] || undefined,
    syslinuxPreamble: options['syslinux-preamble'] ?? [],
    hasFolderEach: options.copy?.includes('$NAME') ?? false,
    isForServer: options.ssh !== undefined,
  };
}

export function isoRequest({ options, config }: Settings): IsoRequest | undefined {
  if (options.iso === undefined) return undefined;
  const { genisoimage } = config.variables;
  return {
    file: options.iso || undefined,
    maker: genisoimage ? splitShellWords(genisoimage) : undefined,
    syslinuxPreamble: options['syslinux-preamble'] ?? [],
    isBooted: !options['gen-only'] && (options.qemu !== undefined || options.ider === true),
  };
}
