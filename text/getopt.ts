// Command lines with the habits of Perl's Getopt::Long.
import { Failure } from './failure.ts';
import { excerpt } from './printable.ts';

export interface OptionSyntax {
  readonly aliases?: readonly string[];
  /** The value's name in the help. An option without one is a flag. */
  readonly value?: string;
  /** Makes the value optional: this is what the option means without one. */
  readonly bare?: string;
  /** Also accepts `--no-NAME` and `--noNAME`. */
  readonly negatable?: true;
  /** A word is first looked up among the options that have this, as if there were no others. */
  readonly hasPrecedence?: boolean;
  /** One line for the help. */
  readonly summary?: string;
}

export interface GivenOption {
  /** The name in the table, whichever alias or prefix was typed. */
  readonly name: string;
  /** A flag's is true, or false when negated. */
  readonly value: string | boolean;
  /** Set if an optional value was left out, or taken from the next word, which may be a script. */
  readonly optional?: 'omitted' | 'next word';
}

export interface ParsedWords {
  readonly options: GivenOption[];
  readonly operands: string[];
}

export class UnknownOption extends Failure {
  constructor(readonly typed: string) {
    super(`Unknown option: ${excerpt(typed)}`);
  }
}

export type OptionTable = Readonly<Record<string, OptionSyntax>>;

interface Spelling {
  readonly name: string;
  readonly syntax: OptionSyntax;
  readonly negated: boolean;
}

function spellingsOf(table: OptionTable): Map<string, Spelling> {
  const spellings = new Map<string, Spelling>();
  for (const [name, syntax] of Object.entries(table)) {
    for (const word of [name, ...(syntax.aliases ?? [])]) {
      spellings.set(word, { name, syntax, negated: false });
      if (!syntax.negatable) continue;
      for (const no of ['no', 'no-']) spellings.set(no + word, { name, syntax, negated: true });
    }
  }
  return spellings;
}

/** What the word may mean, by name. A word that is spelled in full means only itself. */
function meaningsOf(typed: string, spellings: [string, Spelling][]): Map<string, Spelling> {
  const exact = spellings.filter(([word]) => word === typed);
  const longer = spellings.filter(([word]) => typed !== '' && word.startsWith(typed));
  return new Map(
    (exact.length > 0 ? exact : longer).map(([, spelling]) => [
      spelling.negated ? `no-${spelling.name}` : spelling.name,
      spelling,
    ]),
  );
}

function lookUp(typed: string, spellings: Map<string, Spelling>): Spelling {
  const all = [...spellings];
  const preferred = meaningsOf(
    typed,
    all.filter(([, { syntax }]) => syntax.hasPrecedence),
  );
  const meanings = preferred.size === 1 ? preferred : meaningsOf(typed, all);
  const [first, second] = meanings.values();
  if (!first) throw new UnknownOption(typed);
  if (second)
    throw new Failure(`Option ${typed} is ambiguous (${[...meanings.keys()].join(', ')})`);
  return first;
}

function looksLikeOption(word: string): boolean {
  return word.startsWith('-') && word !== '-';
}

/**
 * Splits words into options, in the order given, and operands. A first look at a command line,
 * before all its options are known, can skip the faults.
 */
export function parseWords(
  words: readonly string[],
  table: OptionTable,
  faults: 'throw' | 'skip' = 'throw',
): ParsedWords {
  const spellings = spellingsOf(table);
  const options: GivenOption[] = [];
  const operands: string[] = [];
  const rest = words.toReversed();
  for (let word = rest.pop(); word !== undefined; word = rest.pop()) {
    if (word === '--') return { options, operands: [...operands, ...rest.reverse()] };
    if (!looksLikeOption(word)) {
      operands.push(word);
      continue;
    }
    const [, typed = '', attached] = /^--?([^=]*)(?:=(.*))?$/s.exec(word) ?? [];
    try {
      options.push(readValue(lookUp(typed, spellings), attached, rest));
    } catch (error) {
      if (faults === 'throw') throw error;
    }
  }
  return { options, operands };
}

/** `rest` holds the remaining words, the next one last. */
function readValue(spelling: Spelling, attached: string | undefined, rest: string[]): GivenOption {
  const { name, syntax, negated } = spelling;
  if (syntax.value === undefined || negated) {
    if (attached !== undefined) throw new Failure(`Option ${name} does not take an argument`);
    return { name, value: !negated };
  }
  if (syntax.bare === undefined) {
    const value = attached ?? rest.pop();
    if (value === undefined) {
      throw new Failure(`Option ${name} requires an argument: --${name}=${syntax.value}`);
    }
    return { name, value };
  }
  if (attached) return { name, value: attached };
  const next = rest.at(-1);
  const value = attached === '' || next === undefined || looksLikeOption(next) ? '' : rest.pop();
  return value
    ? { name, value, optional: 'next word' }
    : { name, value: syntax.bare, optional: 'omitted' };
}
