// The command line's options as the library takes them. The build ships the same as plain text.
import { OPTIONS, type OptionName, type Options, type OptionSpec } from '../options/table.ts';

/** What these ask for is a method of a Board, or means nothing to a library. */
const NOT_FOR_LIBRARY = [
  ...(['h', 'help', 'man', 'version', 'dump', 'dump-config', 'gen-only', 'make-initrd'] as const),
  ...(['status', 'json', 'json-lines', 'on', 'off', 'hold', 'interactive', 'interaction'] as const),
  ...(['run', 'exec', 'put', 'get', 'reboot', 'reboot-installed'] as const),
  ...(['junit', 'repeat', 'timings', 'kconfig', 'quiet', 'each', 'jobs', 'results'] as const),
];

type CamelCase<Name> = Name extends `${infer Head}-${infer Tail}`
  ? `${Head}${Capitalize<CamelCase<Tail> & string>}`
  : Name;

type Accepted<Value> = Value extends boolean ? boolean : Value | string | number | boolean;

export type CommandLineOptions = {
  readonly [
    Name in Exclude<OptionName, (typeof NOT_FOR_LIBRARY)[number]> as CamelCase<Name>
  ]?: Accepted<Options[Name]>;
};

export function isForLibrary(name: string): boolean {
  return !(NOT_FOR_LIBRARY as readonly string[]).includes(name);
}

/** By their names in camel case. */
export const LIBRARY_OPTIONS: ReadonlyMap<string, OptionSpec & { readonly name: string }> = new Map(
  Object.entries<OptionSpec>(OPTIONS)
    .filter(([name]) => isForLibrary(name))
    .map(([name, spec]) => [
      name.replace(/-(.)/g, (_, first: string) => first.toUpperCase()),
      { ...spec, name },
    ]),
);

function typeOf({ value, bare, repeats, negatable }: OptionSpec): string {
  if (value === undefined) return 'boolean';
  const flag = bare === undefined ? [] : negatable ? 'boolean' : 'true';
  return ['string', 'number', flag, repeats ? 'readonly string[]' : []].flat().join(' | ');
}

export function optionDeclarations(): string {
  const rows = [...LIBRARY_OPTIONS].map(
    ([key, spec]) => `  /** ${spec.summary} */\n  readonly ${key}?: ${typeOf(spec)};\n`,
  );
  return `export interface CommandLineOptions {\n${rows.join('')}}\n`;
}
