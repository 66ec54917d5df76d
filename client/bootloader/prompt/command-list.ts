// What a line of the user's asks the bootloader to do. Its shell goes on after a failed command,
// and gives an exit code only for the last, so we must know which commands have to succeed.

export interface CommandList {
  /** The commands that must succeed, in order, up to one that may start a kernel. */
  readonly needed: readonly string[];
  /** No other command runs before that, so each complaint is about one of these. */
  readonly isPlain: boolean;
  /** The commands that may give the line its exit code. None, if a good line may end with any code. */
  readonly last: readonly string[];
}

/** Resolves to a variable's value, if the board has it. */
export type ValueOf = (name: string) => Promise<string | undefined>;

const BLOCK_START = /^((then|else|do) +)*(if|for|while|until) /;
const BLOCK_END = /^(fi|done)\b/;
/** It provides for a failure, or asks a question. */
const CONDITIONAL = /\|\||(^|&& *)(i?test|\[|env exists) .*&&/;
const MAY_NOT_RETURN =
  /(^|&& *|\|\| *|\b(then|else|do|if) +)(boot\w*|go|exit|reset|run|source|sysboot|pxe boot|zboot)(?!\S)(?<!bootp)/;
const UNSEEN_SCRIPT = /^(source|boot|bootd|bootflow|sysboot|pxe|\$.*)$/;
const DEEPEST_RUN = 4;

interface Statement {
  readonly text: string;
  readonly isConditional: boolean;
}

/** Text in quotes is a value, such as a command to be run later. */
function withoutQuoted(line: string): string {
  return line.replace(/'[^']*'|"[^"]*"|\\./g, 'x');
}

function statementsIn(line: string): Statement[] {
  const texts = withoutQuoted(line)
    .replace(/(^|\s)#.*/, '')
    .split(';')
    .map((text) => text.trim().replace(/\s+/g, ' '));
  let depth = 0;
  return texts.filter(Boolean).map((text) => {
    if (BLOCK_START.test(text)) depth++;
    const isConditional = depth > 0 || CONDITIONAL.test(text);
    if (BLOCK_END.test(text)) depth--;
    return { text, isConditional };
  });
}

class ListReader {
  readonly needed: string[] = [];
  isPlain = true;
  private readonly values = new Map<string, string | undefined>();

  constructor(private readonly valueOf: ValueOf) {}

  /** Resolves to whether what follows the line is sure to run. */
  async readLine(line: string, depth: number): Promise<boolean> {
    for (const { text, isConditional } of statementsIn(line)) {
      this.isPlain &&= !isConditional;
      if (isConditional && MAY_NOT_RETURN.test(text)) return false;
      for (const command of isConditional ? [] : text.split(/ ?&& ?/))
        if (!(await this.readCommand(command, depth))) return false;
    }
    return true;
  }

  lastCommandsIn(line: string, depth: number): string[] {
    const { text = '', isConditional } = statementsIn(line).at(-1) ?? {};
    // After a block whose condition was false, the old shell keeps that exit code.
    if (text === '' || BLOCK_END.test(text) || (isConditional && !text.includes('||'))) return [];
    return text.split(/ ?(?:&&|\|\|) ?/).flatMap((command) => {
      const value = this.values.get(/^run .*?(\S+)$/.exec(command)?.[1] ?? '');
      return value && depth < DEEPEST_RUN ? this.lastCommandsIn(value, depth + 1) : command;
    });
  }

  private async readCommand(command: string, depth: number): Promise<boolean> {
    const [name = '', ...words] = command.split(' ');
    if (name === 'run') return this.readRun(words, depth);
    this.needed.push(command);
    this.isPlain &&= !UNSEEN_SCRIPT.test(name);
    return !UNSEEN_SCRIPT.test(name) && !MAY_NOT_RETURN.test(command);
  }

  private async readRun(names: readonly string[], depth: number): Promise<boolean> {
    for (const name of names) {
      const isChanged = this.needed.some((command) => command.startsWith(`setenv ${name} `));
      if (depth >= DEEPEST_RUN || isChanged || name.includes('$')) {
        this.isPlain = false;
        return false;
      }
      if (!this.values.has(name)) this.values.set(name, await this.valueOf(name));
      const value = this.values.get(name);
      if (value === undefined || !(await this.readLine(value, depth + 1))) return false;
    }
    return true;
  }
}

/** `run NAME` stands for the commands in that variable. */
export async function readCommandList(line: string, valueOf: ValueOf): Promise<CommandList> {
  const reader = new ListReader(valueOf);
  await reader.readLine(line, 0);
  return { needed: reader.needed, isPlain: reader.isPlain, last: reader.lastCommandsIn(line, 0) };
}
