import { usageError } from '../../runtime/exit-status.ts';
import type { Settings } from '../settings.ts';
import { type OptionName, type Options, optionsWithRole } from '../table.ts';
import type { LocalTargetRequest } from './local.ts';
import { namesThisMachine } from './script.ts';
import type { Step } from './system.ts';

export interface BuildTool {
  readonly program: 'scons' | 'make';
  readonly command: string;
  /** A configured command gets the files as arguments. One given in the option runs as it is. */
  readonly takesFiles: boolean;
}

export interface GenerateRequest {
  /** Whether the script's `run` and `<` commands run. */
  readonly runsCommands: boolean;
  readonly tools: readonly BuildTool[];
}

export function generateRequest({ options, config }: Settings): GenerateRequest {
  const tools = (['scons', 'make'] as const)
    .filter((program) => options[program] !== undefined)
    .map((program) => ({
      program,
      command: options[program] || config.variables[program] || program,
      takesFiles: options[program] === '',
    }));
  return { runsCommands: !options['no-file-gen'], tools };
}

/** The files that a run's options name, to write or to read. */
export interface OutputRequest {
  readonly log?: string;
  readonly junit?: string;
  readonly steps: readonly Step[];
  readonly scripts: readonly string[];
  readonly configurationFiles: readonly string[];
}

export function outputRequest(settings: Settings, steps: readonly Step[]): OutputRequest {
  const { options, scripts, config } = settings;
  const { log, junit } = options;
  return { log, junit, steps, scripts, configurationFiles: config.paths };
}

/** How the files reach the machine, as far as that decides what they must be. */
export interface BootRoute {
  readonly target: 'qemu' | 'lab' | 'other';
  /** QEMU alone reads the files, so they may lie anywhere on this machine. */
  readonly isDirect: boolean;
  readonly canHaveRoot: boolean;
  /** QEMU, U-Boot or barebox starts the kernel, and not as an EFI program. */
  readonly lacksEfi: boolean;
  /** No option takes the console from a person at the terminal. */
  readonly passesKeys: boolean;
  /** Nor does one wait for text there, or answer it. */
  readonly isOnlyShell: boolean;
  readonly appendsTree: boolean;
  /** Replaces the script's UBOOT_CMD. */
  readonly ubootCommand?: string;
}

const ONLY_FOR_QEMU = ['share', 'cpus', 'memory', 'gdb'] as const;
const TAKES_CONSOLE: readonly OptionName[] = [
  'run',
  'exec',
  'put',
  'get',
  'reboot',
  'reboot-installed',
  'hold',
  'repeat',
  'each',
];
const AWAITS_TEXT = ['exiton', 'exiton-re', 'expect', 'expect-re', 'expect-raw'] as const;

function refuseOutsideQemu(options: Options, target: BootRoute['target']): void {
  const isThisMachine = namesThisMachine(options.root);
  const name = isThisMachine ? 'root=/' : ONLY_FOR_QEMU.find((one) => options[one] !== undefined);
  if (name && target !== 'qemu') {
    const console = optionsWithRole('connection').find((one) => options[one] !== undefined);
    const cause = console ? `--${console} names a board` : 'this run starts none; add --qemu';
    throw usageError(`--${name} works only in QEMU, and ${cause}`);
  }
  if (isThisMachine && process.platform !== 'linux')
    throw usageError("--root=/ works only on Linux, since the guest runs this machine's programs");
}

export function bootRoute({ options }: Settings, { console, qemu }: LocalTargetRequest): BootRoute {
  const isQemu = !console && qemu.wanted !== 'no';
  const target = options.ssh !== undefined ? 'lab' : isQemu ? 'qemu' : 'other';
  refuseOutsideQemu(options, target);
  const otherReaders = [...optionsWithRole('bootloader'), 'copy', 'gen-only'] as const;
  const isDirect = target === 'qemu' && otherReaders.every((name) => options[name] === undefined);
  return {
    ...{ target, isDirect },
    canHaveRoot: target === 'qemu' || (target === 'lab' && options.copy === undefined),
    lacksEfi:
      target === 'qemu' || (options.uboot ?? options.barebox ?? options.extlinux) !== undefined,
    passesKeys: TAKES_CONSOLE.every((name) => options[name] === undefined),
    isOnlyShell: [...TAKES_CONSOLE, ...AWAITS_TEXT].every((name) => options[name] === undefined),
    appendsTree: options['append-dtb'] ?? false,
    ubootCommand: options['uboot-cmd'],
  };
}
