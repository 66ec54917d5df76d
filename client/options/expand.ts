// From words to options: named targets and the configuration's custom options are expanded here.
import { Failure } from '../../text/failure.ts';
import {
  type GivenOption,
  type OptionTable,
  type ParsedWords,
  parseWords,
  UnknownOption,
} from '../../text/getopt.ts';
import { excerpt } from '../../text/printable.ts';
import { suggestion } from '../../text/suggest.ts';
import { usageError } from '../runtime/exit-status.ts';
import { holdsAround } from '../runtime/holds.ts';
import { splitShellWords } from '../runtime/shell-words.ts';
import type { Variables } from './config/variables.ts';
import { heldTarget, namesOtherTarget } from './inside-hold.ts';
import { OPTION_SYNTAX } from './table.ts';

/** Each may use others, and so their number can double at every level. */
const MAX_DEFINITIONS = 500;
const MAX_EXPANDED_LENGTH = 1 << 20;

export function lastValue(options: readonly GivenOption[], name: string): string | undefined {
  return options.findLast((option) => option.name === name)?.value.toString();
}

function explain(error: unknown, table: OptionTable): string {
  if (!(error instanceof Failure)) throw error;
  if (!(error instanceof UnknownOption)) return error.message;
  const known = Object.entries(table).flatMap(([name, { aliases = [], negatable }]) => [
    name,
    ...aliases,
    ...(negatable ? [`no-${name}`] : []),
  ]);
  const long = known.filter((name) => name.length > 1);
  return error.message + (suggestion(error.typed, long, '--') || '; --help lists the options');
}

class Expansion {
  private readonly table: OptionTable;
  private readonly custom = new Map<string, string>();
  private definitionsRead = 0;
  private expandedLength = 0;

  constructor(private readonly variables: Variables) {
    const flags = [...variables.custom_options].map(([spellings, definition]) => {
      const [name = '', ...aliases] = spellings.split('|');
      this.custom.set(name, definition);
      return [name, { aliases, hasPrecedence: true }] as const;
    });
    this.table = { ...OPTION_SYNTAX, ...Object.fromEntries(flags) };
  }

  /** `within` names the custom options that led here. */
  parse(words: readonly string[], within: readonly string[] = []): ParsedWords {
    const { options, operands } = parseWords(words, this.table);
    const expand = (option: GivenOption): GivenOption[] => {
      const definition = this.custom.get(option.name);
      if (definition === undefined) return [option];
      if (within.includes(option.name)) throw new Failure('it refers to itself');
      return this.define(`custom option ${option.name}`, definition, [...within, option.name]);
    };
    return { options: options.flatMap(expand), operands };
  }

  commandLine(argv: readonly string[]): ParsedWords {
    try {
      return this.parse(argv);
    } catch (error) {
      throw usageError(explain(error, this.table));
    }
  }

  private define(what: string, definition: string, within: readonly string[] = []): GivenOption[] {
    try {
      this.expandedLength += definition.length + 1;
      if (++this.definitionsRead > MAX_DEFINITIONS || this.expandedLength > MAX_EXPANDED_LENGTH) {
        throw new Failure(`the definitions in use are over ${MAX_DEFINITIONS}, or over 1 MiB long`);
      }
      const { options, operands } = this.parse(splitShellWords(definition), within);
      if (operands.length > 0) {
        throw new Failure(
          `'${excerpt(operands.join(' '))}' is no option; quote a value with spaces`,
        );
      }
      return options;
    } catch (error) {
      // The innermost definition is the one to mend.
      if (error instanceof Failure && error.message.startsWith('Error in ')) throw error;
      throw usageError(`Error in ${what}: ${explain(error, this.table)}`);
    }
  }

  /** As existing configurations expect, a target's options come before those of one it names. */
  target(name: string | undefined, within: readonly string[] = []): GivenOption[] {
    if (!name) return [];
    const chain = [...within, name];
    if (within.includes(name)) {
      throw usageError(`Error in target definition ${name}: it is a loop (${chain.join(' -> ')})`);
    }
    const definition = this.variables.targets.get(name);
    if (definition === undefined) {
      const known = [...this.variables.targets.keys()].sort();
      const where = within.length > 0 ? `Error in target definition ${within.at(-1)}: ` : '';
      const advice = `(known targets: ${known.join(', ')})${suggestion(name, known)}`;
      throw usageError(`${where}Unknown target '${excerpt(name)}' ${advice}`);
    }
    const options = this.define(`target definition ${name}`, definition);
    return [...options, ...this.target(lastValue(options, 'target'), chain)];
  }
}

/** The options of the chosen target, then those of the command line. */
export function expandCommandLine(
  argv: readonly string[],
  variables: Variables,
): ParsedWords & { readonly target?: string } {
  const expansion = new Expansion(variables);
  const { options, operands } = expansion.commandLine(argv);
  const named = lastValue(options, 'target');
  const [hold] = holdsAround();
  // Another folder's configuration may lack the target that the hold was started with.
  const inherited = variables.targets.has(hold?.target ?? '') ? hold?.target : undefined;
  const usual = process.env.NOVABOOT_TARGET || variables.default_target;
  const isHeld = hold && !namesOtherTarget([...expansion.target(named), ...options], hold);
  const target = named ?? (isHeld ? inherited : usual);
  const defaults = expansion.target(target);
  return {
    options: [...(isHeld ? heldTarget(hold, defaults) : defaults), ...options],
    operands,
    target,
  };
}
