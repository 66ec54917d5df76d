// From the options as given, in order, to those in force.
import type { GivenOption } from '../../text/getopt.ts';
import type { Variables } from './config/variables.ts';
import { type OptionName, OPTIONS, type Options, type OptionSpec } from './table.ts';
import { usageError } from '../runtime/exit-status.ts';

type OpenOptions = { -readonly [Name in OptionName]?: Options[Name] };

/** For these options, an empty value takes back what a target gave. */
const CANCELLED_IF_EMPTY = ['remote-cmd', 'iprelay-cmd', 'reset-cmd', 'reset-send'];

/** Turns the Perl client's `--iprelay=on` and `--exiton -re --exiton X` into --on and --exiton-re. */
function modernise(given: readonly GivenOption[]): GivenOption[] {
  const modern: GivenOption[] = [];
  let exitonKind: string | undefined;
  for (const option of given) {
    const { name, value } = option;
    if (name === 'iprelay' && (value === 'on' || value === 'off')) {
      modern.push({ name: value, value: true });
      if (!given.some(({ name }) => name === 'iprelay-cmd')) modern.unshift({ name, value: '' });
    } else if (name !== 'exiton') {
      modern.push(option);
    } else if (exitonKind === undefined && (value === '-re' || value === '-ex')) {
      exitonKind = value === '-re' ? 'exiton-re' : 'exiton';
    } else {
      modern.push({ name: exitonKind ?? name, value });
      exitonKind = undefined;
    }
  }
  if (exitonKind) throw usageError('--exiton -re must be followed by --exiton REGEX');
  return modern;
}

function collect(given: readonly GivenOption[]): OpenOptions {
  const options: Record<string, string | boolean | (string | boolean)[]> = {};
  for (const { name, value } of given) {
    const spec: OptionSpec = OPTIONS[name as OptionName];
    const isCancelled = value === '' ? CANCELLED_IF_EMPTY.includes(name) : !value && spec.value;
    if (isCancelled) delete options[name];
    else if (spec.repeats) ((options[name] ??= []) as unknown[]).push(value);
    else options[name] = value;
  }
  return options;
}

function configured(value: string | undefined, option: OptionName, variable: string): string {
  if (value) return value;
  const spec: OptionSpec = OPTIONS[option];
  throw usageError(`give --${option}=${spec.value}, or set ${variable} in the configuration`);
}

export function combineOptions(given: readonly GivenOption[], variables: Variables): Options {
  const options = collect(modernise(given));
  const fillIn = <Name extends OptionName>(name: Name, value: OpenOptions[Name]): void => {
    if (value) options[name] ??= value;
  };
  if (options.copy === '') options.copy = configured(variables.server, 'copy', 'server');
  if (options.iprelay === '') {
    const address = process.env.NOVABOOT_IPRELAY || variables.iprelay_addr;
    options.iprelay = configured(address, 'iprelay', 'iprelay_addr');
  }
  if (options.copy) fillIn('prefix', variables.server_grub_prefix);
  if (options.gdb !== undefined) {
    delete options['exiton-timeout'];
    delete options['silence-timeout'];
  }
  if (options.ider) options.iso ??= '';
  if (variables.script_modifier) fillIn('scriptmod', [variables.script_modifier]);
  if (variables.chainloaders.length > 0) {
    options.chainloader = [...variables.chainloaders, ...(options.chainloader ?? [])];
  }
  fillIn('bender', process.env.NOVABOOT_BENDER !== undefined);
  fillIn('build-dir', variables.builddir);
  fillIn('grub2-prolog', variables.grub2_prolog);
  fillIn('netif', variables.netif || 'eth0');
  return options;
}
