// What a run asks of its kernel, beyond what its plan says.
import type { Requests } from './all.ts';
import type { BootRoute } from './generate.ts';
import type { QemuRequest } from './local.ts';

/** With one of these and no step, the kernel alone may give all that the user wants. */
const WATCHES = [
  'exiton',
  'exiton-re',
  'failon',
  'failon-re',
  'expect',
  'expect-re',
  'gdb',
] as const;

export interface KernelRequest {
  readonly route: BootRoute;
  readonly qemu: QemuRequest;
  readonly hasSteps: boolean;
  readonly watchesConsole: boolean;
  readonly namesModules: boolean;
  /** Otherwise a lack is a warning. */
  readonly isStrict: boolean;
}

export function kernelRequest({ options, route, local, steps }: Requests): KernelRequest {
  return {
    route,
    qemu: local.qemu,
    hasSteps: steps.length > 0,
    watchesConsole:
      WATCHES.some((name) => options[name] !== undefined) || options.interaction === false,
    namesModules: Boolean(options.modules),
    isStrict: options.strict !== false,
  };
}
