// The variables that configuration files may set, in Perl and in INI alike.
import { availableParallelism } from 'node:os';

export const SCALARS = [
  'builddir',
  'default_target',
  'genisoimage',
  'grub2_prolog',
  'hypervisor',
  'hypervisor_params',
  'iprelay_addr',
  'make',
  'netif',
  'qemu',
  'scons',
  'script_modifier',
  'server',
  'server_grub_prefix',
] as const;
export const HASHES = ['targets', 'custom_options'] as const;

export const DEFAULT_QEMU = 'qemu-system-i386 -cpu coreduo -smp 2';

export type Variables = Partial<Record<(typeof SCALARS)[number], string>> &
  Record<(typeof HASHES)[number], Map<string, string>> & { chainloaders: string[] };

/** What configuration files define, in Perl or INI. */
export interface Configuration {
  /** Under the names that the files use. */
  readonly variables: Variables;
  readonly paths: readonly string[];
  /** Whether any of the files was Perl. */
  readonly ranPerl: boolean;
}

export function isOneOf<Name extends string>(names: readonly Name[], word: string): word is Name {
  return (names as readonly string[]).includes(word);
}

export function defaultVariables(): Variables {
  return {
    default_target: '',
    hypervisor: '',
    hypervisor_params: 'serial',
    make: `make -j${availableParallelism()}`,
    netif: 'eth0',
    qemu: DEFAULT_QEMU,
    scons: `scons -j${availableParallelism()}`,
    targets: new Map([['qemu', '--qemu']]),
    custom_options: new Map(),
    chainloaders: [],
  };
}
