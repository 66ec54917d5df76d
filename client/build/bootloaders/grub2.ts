import type { BootloaderRequest } from '../../options/requests/bootloaders.ts';
import { isDeviceTree, refuseTreeOverlays } from '../kernel/roles.ts';
import {
  type BootloaderFile,
  entriesOf,
  type Entry,
  oneLine,
  type Order,
  textOf,
  words,
} from './entry.ts';
import { quoteArguments, quoteWord } from './grub2-quote.ts';
import { prefixOf, underPrefix } from './prefix.ts';

function commandsOf(
  { plan, kernel, modules, isLinux }: Entry,
  request: BootloaderRequest,
): string[] {
  // The prefix is in GRUB's own language: `(tftp,$server)/boot`.
  const prefix = prefixOf(plan, request.prefix, quoteWord);
  const pathOf = (file: string): string => underPrefix(prefix, file.replace(/[^/]+/g, quoteWord));
  const setUp = `${request.grubPreamble ?? ''} ${request.grub2Prolog ?? ''}`;
  const quote = (args: string): string => quoteArguments(oneLine(args), setUp);

  const method = plan.variables.BOOT_METHOD || (isLinux ? 'linux' : 'multiboot');
  const loadKernel = `${method} ${pathOf(kernel.file)} ${quote(kernel.args)}`;
  if (!method.startsWith('linux')) {
    const load = method.startsWith('multiboot2') ? 'module2' : 'module';
    // GRUB 2 leaves the file's name out of a module's command line, where kernels expect it.
    return [
      loadKernel,
      ...modules.map(({ file, args }) => words(load, pathOf(file), quoteWord(file), quote(args))),
    ];
  }
  refuseTreeOverlays(modules, 'GRUB 2');
  const initrds = modules
    .filter((module) => !isDeviceTree(module))
    .flatMap(({ file, args }) => [pathOf(file), quote(args)]);
  return [
    loadKernel,
    ...(initrds.length > 0 ? [words(method.replace(/^linux(\S*).*/, 'initrd$1'), ...initrds)] : []),
    ...modules.filter(isDeviceTree).map(({ file }) => `devicetree ${pathOf(file)}`),
  ];
}

export function grub2Files({ name, plans, request }: Order): BootloaderFile[] {
  const lines = entriesOf(plans).flatMap((entry) => [
    // A title that starts with a dash would be taken for an option.
    `menuentry ${quoteWord(oneLine(entry.plan.name).replace(/^-/, ' -'))} {`,
    request.grub2Prolog,
    ...commandsOf(entry, request).map((command) => `  ${oneLine(command)}`),
    '}',
  ]);
  return lines.length > 0 ? [{ name, content: textOf([request.grubPreamble, ...lines]) }] : [];
}
