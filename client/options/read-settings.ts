import { type GivenOption, parseWords } from '../../text/getopt.ts';
import { readConfiguration } from './config/read-configuration.ts';
import { findConfigurationFiles } from './config/search.ts';
import { checkSettings } from './check.ts';
import { combineOptions } from './combine.ts';
import { traceIfAsked } from './debugging.ts';
import { expandCommandLine, lastValue } from './expand.ts';
import type { Settings } from './settings.ts';
import { OPTIONS, type OptionSpec } from './table.ts';

/** A custom flag may have the name of a later option, and must not swallow the word after it. */
const FIRST_LOOK = Object.fromEntries(
  Object.entries<OptionSpec>(OPTIONS).filter(([, { since, value }]) => !since || !value),
);

function settingsOf(parts: Omit<Settings, 'options'>): Settings {
  const settings = { ...parts, options: combineOptions(parts.given, parts.config.variables) };
  checkSettings(settings);
  return settings;
}

function configurationFiles(argv: readonly string[], given: readonly GivenOption[]): string[] {
  const only = lastValue(given, 'config') || process.env.NOVABOOT_CONFIG;
  if (only) return [only];
  const [first = '-'] = argv;
  return findConfigurationFiles(first.startsWith('-') ? undefined : first);
}

export async function readSettings(argv: readonly string[]): Promise<Settings> {
  // The configuration may define more options, so this first look forgives unknown ones.
  const firstLook = parseWords(argv, FIRST_LOOK, 'skip').options;
  traceIfAsked(firstLook);
  const help = firstLook.filter(({ name }) => ['h', 'help', 'version'].includes(name));
  // Help must work even when the configuration is broken.
  if (help.length > 0)
    return settingsOf({ given: help, scripts: [], config: await readConfiguration([]) });
  const config = await readConfiguration(configurationFiles(argv, firstLook));
  const { options: given, operands: scripts, target } = expandCommandLine(argv, config.variables);
  traceIfAsked(given);
  return settingsOf({ given, scripts, target, config });
}

/**
 * A board's options act as if they stood in the place of `--ssh`. On a held board, the holding client
 * has already seen the text that makes the console ours.
 */
export function withServerOptions(
  settings: Settings,
  { options, account }: { readonly options: readonly GivenOption[]; readonly account?: string },
  isHeld: boolean = false,
): Settings {
  const place = settings.given.findLastIndex(({ name }) => name === 'ssh') + 1;
  const prefix = account === undefined ? [] : [{ name: 'prefix', value: `/${account}/` }];
  const given = [...prefix, ...settings.given.toSpliced(place, 0, ...options)].filter(
    ({ name }) => !(isHeld && name.startsWith('remote-expect')),
  );
  return settingsOf({ ...settings, given });
}
