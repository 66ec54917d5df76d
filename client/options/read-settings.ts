import { devNull } from 'node:os';
import { type GivenOption, parseWords } from '../../text/getopt.ts';
import type { Io } from '../runtime/io.ts';
import type { Scope } from '../runtime/scope.ts';
import { checkSettings } from './check.ts';
import { combineOptions } from './combine.ts';
import { readConfiguration } from './config/read-configuration.ts';
import { findConfigurationFiles } from './config/search.ts';
import { hidePasswords, noteGivenPasswords, traceIfAsked } from './debugging.ts';
import { expandCommandLine, lastValue } from './expand.ts';
import { checkLendingIsMeant } from './lending.ts';
import type { Settings } from './settings.ts';
import { OPTION_SYNTAX } from './table.ts';

/** A custom flag may be named like an option that Perl lacks, and must not swallow the next word. */
const FIRST_LOOK = Object.fromEntries(
  Object.entries(OPTION_SYNTAX).filter(([, { hasPrecedence, value }]) => hasPrecedence || !value),
);

function settingsOf(parts: Omit<Settings, 'options'>): Settings {
  noteGivenPasswords(parts.given);
  const settings = { ...parts, options: combineOptions(parts.given, parts.config.variables) };
  checkSettings(settings);
  return settings;
}

function foundFiles(io: Io, argv: readonly string[], given: readonly GivenOption[]): string[] {
  const [first = '-'] = argv;
  // One run of a batch has no say in the others.
  const hasSay = !first.startsWith('-') && !given.some(({ name }) => name === 'each');
  return findConfigurationFiles(io, hasSay ? first : undefined);
}

export async function readSettings(scope: Scope, argv: readonly string[]): Promise<Settings> {
  hidePasswords(argv);
  // The configuration may define more options, so this first look forgives unknown ones.
  const firstLook = parseWords(argv, FIRST_LOOK, 'skip').options;
  traceIfAsked(scope.io, firstLook);
  scope.io.isQuiet = firstLook.some(({ name }) => name === 'quiet');
  const help = firstLook.filter(({ name }) => ['h', 'help', 'version'].includes(name));
  // Help must work even when the configuration is broken.
  if (help.length > 0)
    return settingsOf({ given: help, scripts: [], config: await readConfiguration(scope, []) });
  const only = lastValue(firstLook, 'config') || process.env.NOVABOOT_CONFIG;
  const found = only ? [] : foundFiles(scope.io, argv, firstLook);
  const config = await readConfiguration(scope, only ? [only] : found);
  const { options: given, operands, target } = expandCommandLine(argv, config.variables);
  traceIfAsked(scope.io, given);
  // An image is enough to boot, so --flash waits for no script on stdin.
  const needsNoScript = operands.length === 0 && given.some(({ name }) => name === 'flash');
  const scripts = needsNoScript ? [devNull] : operands;
  const settings = settingsOf({ given, scripts, target, config });
  checkLendingIsMeant(settings, () => parseWords(argv, OPTION_SYNTAX, 'skip').options, found);
  const { serial, quiet = false } = settings.options;
  scope.io.isQuiet = quiet;
  if (serial !== undefined) scope.variables.NB_SERIAL = serial;
  return settings;
}

export function withGiven(settings: Settings, given: readonly GivenOption[]): Settings {
  return settingsOf({ ...settings, given });
}

/** A board's options act as if they stood in the place of `--ssh`. */
export function withServerOptions(
  settings: Settings,
  { options, account }: { readonly options: readonly GivenOption[]; readonly account?: string },
): Settings {
  const place = settings.given.findLastIndex(({ name }) => name === 'ssh') + 1;
  const prefix = account === undefined ? [] : [{ name: 'prefix', value: `/${account}/` }];
  return withGiven(settings, [...prefix, ...settings.given.toSpliced(place, 0, ...options)]);
}
