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
import { prefixOf, underPrefix } from './prefix.ts';

// GRUB 2 reads its file as a script, in which `;` ends a command and `$` starts a variable.

/** One word that GRUB takes literally. */
export function quoteWord(text: string): string {
  return /^[^\s;|&<>{}$#'"\\]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`;
}

const VARIABLE = String.raw`\$\{\w+\}|\$\w+`;
const QUOTED = String.raw`(?<=^|[\s=])(?:'[^']*'|"(?:\\.|[^"\\])*")`;
const OUTSIDE_QUOTES = new RegExp(
  String.raw`${QUOTED}|${VARIABLE}|\\[ ;|&<>{}$#'"\\]|[;|&<>{}$'"\\]|(?<=^|\s)#`,
  'g',
);
const INSIDE_DOUBLE_QUOTES = new RegExp(String.raw`\\.|${VARIABLE}|\$`, 'g');
const GRUB_VARIABLE = /^(root|prefix|cmdpath|(net|pxe|grub)_\w+)$/;

/**
 * Escapes what GRUB would run or drop. What a script wrote for GRUB stays: paired quotes, escapes,
 * `${name}`, and `$name` if it is GRUB's own or `setUp` mentions it. GRUB cannot hand a kernel a
 * bare quote, but it hands `a="b c"` on as `"a=b c"`, which Linux reads alike.
 */
export function quoteArguments(args: string, setUp: string): string {
  const mentioned = new Set(setUp.split(/\W+/));
  const escape = (token: string): string => {
    if (token.length === 1) return `\\${token}`;
    if (token.startsWith('"')) return token.replace(INSIDE_DOUBLE_QUOTES, escape);
    const name = /^\$(\w+)$/.exec(token)?.[1];
    return name && !GRUB_VARIABLE.test(name) && !mentioned.has(name) ? `\\${token}` : token;
  };
  return args.replace(OUTSIDE_QUOTES, escape);
}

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
