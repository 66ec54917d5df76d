// The user's patterns: --exiton, --failon, and --expect with its --send or --sendcont.
import { toBytes } from '../../text/bytes.ts';
import { NAMES_PASSWORD, notePassword } from '../../text/passwords.ts';
import type { Pattern, Rule } from '../console/pattern.ts';
import { usageError } from '../runtime/exit-status.ts';
import { interpolate } from '../perl/escapes.ts';
import { compileRegex } from '../perl/regex.ts';
import type { Scope } from '../runtime/scope.ts';
import type { Requests } from '../options/requests/all.ts';
import { readRawRules } from './raw-rules.ts';

export interface UserPattern {
  readonly pattern: Pattern;
  /** As the user wrote it. */
  readonly source: string;
}

export interface UserPatterns {
  readonly exitOn: readonly UserPattern[];
  readonly failOn: readonly UserPattern[];
  readonly rules: readonly Rule[];
}

/** A leading `.*` would be tried from each byte of a line, which takes minutes on a long one. */
function fromLineStart(source: string): RegExp {
  const regex = compileRegex(source);
  if (!/^(\(\?[a-z]+\))?(\((\?:)?)?\.[*+]/.test(source) || /\\\d|\)[?*{]|\(.*\|/.test(source))
    return regex;
  return new RegExp(`(?<![^\\n])${regex.source}`, regex.flags);
}

export function compilePatterns(
  texts: readonly string[] = [],
  regexes: readonly string[] = [],
): UserPattern[] {
  return [
    ...texts.map((source) => ({ source, pattern: toBytes(source) })),
    ...regexes.map((source) => ({ source, pattern: fromLineStart(source) })),
  ];
}

function environmentValue(scope: Scope, name: string): string {
  const value = scope.env[name];
  if (value === undefined) throw usageError(`--send: $ENV{${name}} is not set`);
  return value;
}

/** Each --send or --sendcont answers the --expect patterns since the last one. */
export async function readRules(scope: Scope, { given }: Requests): Promise<Rule[]> {
  const rules: Rule[] = [];
  const waiting: Pattern[] = [];
  for (const { name, value } of given) {
    const text = String(value);
    if (name === 'expect') waiting.push(toBytes(text));
    if (name === 'expect-re') waiting.push(compileRegex(text));
    if (name === 'expect-raw') rules.push(...(await readRawRules(scope, text)));
    if (name !== 'send' && name !== 'sendcont') continue;
    if (waiting.length === 0) throw usageError(`No --expect specified before --${name}`);
    const passwords: string[] = [];
    let isUntraced = false;
    const bytes = interpolate(text, (variable) => {
      // The environment is how a CI task hands over a secret, under whatever name.
      isUntraced = true;
      const value = environmentValue(scope, variable);
      if (NAMES_PASSWORD.test(variable)) passwords.push(value);
      return value;
    });
    for (const password of passwords) notePassword(password, 'given');
    const react: Rule['react'] = (_, send) => {
      send(bytes);
      return Promise.resolve(name === 'send' ? 'done' : 'continue');
    };
    rules.push(...waiting.splice(0).map((pattern) => ({ pattern, passwords, isUntraced, react })));
  }
  if (waiting.length > 0)
    throw usageError('the last --expect does nothing: no --send or --sendcont follows it');
  return rules;
}
