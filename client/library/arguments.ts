// Turns the library's options into a command line, so that both are read by the same code.
import { excerpt } from '../../text/printable.ts';
import { suggestion } from '../../text/suggest.ts';
import { usageError } from '../runtime/exit-status.ts';
import type { BoardOptions } from './api.ts';
import { LIBRARY_OPTIONS } from './option-types.ts';

function wordsFor(key: string, given: unknown): string[] {
  const option = LIBRARY_OPTIONS.get(key);
  if (!option) {
    const advice = suggestion(key, [...LIBRARY_OPTIONS.keys(), 'script', 'tags']);
    throw usageError(`unknown option ${excerpt(key)}${advice}`);
  }
  const { name, value, bare, negatable, repeats } = option;
  if (given === undefined) return [];
  if (given === false) return negatable ? [`--no-${name}`] : [];
  // An equals sign keeps an optional value from taking the next word.
  if (given === true && (value === undefined || bare !== undefined))
    return [value === undefined ? `--${name}` : `--${name}=`];
  const values: unknown[] = repeats && Array.isArray(given) ? given : [given];
  if (
    value !== undefined &&
    values.every((one) => typeof one === 'string' || typeof one === 'number')
  )
    return values.map((one) => `--${name}=${one}`);
  const expected =
    value === undefined ? 'true or false' : `a string${repeats ? ', or an array of them' : ''}`;
  throw usageError(`the option ${key} must be ${expected}`);
}

export function argumentsFor(options: BoardOptions): string[] {
  if (typeof options !== 'object' || options === null)
    throw usageError("a board's options must be an object, such as { script: 'linux' }");
  const { script, tags, args = [] } = options;
  if (script !== undefined && (typeof script !== 'string' || script === ''))
    throw usageError('the option script must be a path');
  if (!Array.isArray(args) || args.some((word) => typeof word !== 'string'))
    throw usageError('the option args must be an array of strings');
  const named = Object.entries(options).filter(
    ([key]) => !/^(script|tags|args|output|signal)$/.test(key),
  );
  return [
    // The script goes first, since the search for configuration files starts at its folder.
    ...(script === undefined ? [] : [script.startsWith('-') ? `./${script}` : script]),
    ...(args as readonly string[]),
    ...wordsFor('tag', tags),
    ...named.flatMap(([key, given]) => wordsFor(key, given)),
  ];
}
