import { formatTable } from '../../text/table.ts';
import { type OptionName, OPTION_GROUPS, OPTIONS, type OptionSpec } from './table.ts';

const SUMMARY_COLUMN = 32;

export const USAGE = 'novaboot [OPTION]... [--] BUILD-FOLDER|IMAGE|SCRIPT...';
export const PURPOSE = 'Boots a kernel or a program: in QEMU, on a lab board, or on a local board.';
const EXAMPLES = [
  ["novaboot build --run='uname -a'", 'Boot a Linux build folder, and run that'],
  ['novaboot build --root=/ --exec=./test', "The same, in this machine's own system"],
  ['novaboot app.elf --ssh=lab@server', 'Start a program on a board of a lab'],
];
export const EXAMPLE_SCRIPT = ['load zImage console=ttyAMA0', 'load initrd.gz'];
export const SYNTAX_NOTES = [
  'With no SCRIPT, one is read from stdin. A long option may be shortened while it stays unique.',
  'A value in [=BRACKETS] takes the next word unless that starts with a dash: --iso -- SCRIPT.',
];

const COMMON: readonly OptionName[] = [
  'run',
  'root',
  'exec',
  'put',
  'append',
  'ssh',
  'exiton',
  'each',
  'help',
];

export function dashed(name: string): string {
  return name.length === 1 ? `-${name}` : `--${name}`;
}

/** `-s, --serial[=DEVICE]` */
export function synopsisOf(name: string, spec: OptionSpec): string {
  const { aliases = [], value, bare, negatable } = spec;
  const short = aliases.filter((alias) => alias.length === 1);
  const long = aliases.filter((alias) => alias.length > 1);
  const names = [...short, negatable ? `[no-]${name}` : name, ...long].map(dashed).join(', ');
  if (value === undefined) return names;
  return bare === undefined ? `${names}=${value}` : `${names}[=${value}]`;
}

export function descriptionOf({ summary, bare, repeats }: OptionSpec): string {
  const bareValue = bare?.includes(' ') ? `'${bare}'` : bare;
  return summary + (bare ? ` (default ${bareValue})` : '') + (repeats ? ' (repeatable)' : '');
}

function formatOptions(entries: readonly (readonly [string, OptionSpec])[]): string {
  const lines = entries.map(([name, spec]) => {
    const synopsis = `  ${synopsisOf(name, spec)}  `;
    const start =
      synopsis.length > SUMMARY_COLUMN
        ? `${synopsis.trimEnd()}\n${' '.repeat(SUMMARY_COLUMN)}`
        : synopsis.padEnd(SUMMARY_COLUMN);
    return `${start}${descriptionOf(spec)}\n`;
  });
  return lines.join('');
}

function introduction(): string {
  const examples = formatTable(EXAMPLES.map((example) => ['', ...example]));
  const script = EXAMPLE_SCRIPT.map((line) => `  ${line}\n`).join('');
  return `Usage: ${USAGE}\n${PURPOSE}\n\n${examples}\nA script:\n${script}`;
}

export function shortHelp(): string {
  const common = formatOptions(COMMON.map((name) => [name, OPTIONS[name]]));
  return `${introduction()}\nCommon options:\n${common}`;
}

export function longHelp(): string {
  const groups = Object.entries(OPTION_GROUPS).map(
    ([title, group]) => `\n${title}:\n${formatOptions(Object.entries(group))}`,
  );
  return `${introduction()}${groups.join('')}\n${SYNTAX_NOTES.join('\n')}\n`;
}
