// What a configured command would run, as far as the text of the configuration and of its scripts
// shows it. Nothing of the command is run.
import { existsSync, readFileSync, statSync } from 'node:fs';
import { basename, join } from 'node:path';
import { type Answer, ask } from '../../process/tool.ts';
import { decodeText } from '../../text/decode.ts';
import { configuredScript, type ShellConfig } from './config.ts';
import { functionBodies, inert, simpleCommands, unquoted } from './sh-words.ts';

const MAX_SCRIPT_BYTES = 64 << 10;
/** They name programs without running them. */
const ONLY_NAMES = /^(echo|printf|logger|pkill|pgrep|killall|pidof|grep|test|\[|which|type|rm)$/;
/** What may stand before a command that is an argument of another, as in socat's `EXEC:tio`. */
const BEFORE_COMMAND = /^(exec:|system:|--[\w-]+=)/i;

export function configText({ path }: ShellConfig): string {
  return existsSync(path) ? decodeText(readFileSync(path)) : '';
}

/** Runs `script` after the configuration. It may hold a password, so it is not made an argument. */
export function probe({ env }: ShellConfig, script: string): Promise<Answer> {
  const { NB_CONFIG_FILE, NB_CONFIG_TEXT, NB_NODE } = env;
  const variables = { NB_CONFIG_FILE, NB_CONFIG_TEXT, NB_NODE, NB_PROBE: script };
  return ask(configuredScript('run', 'NB_PROBE'), variables);
}

/** The words of each command. Only the sh that has read the configuration knows the variables. */
async function commandsIn(config: ShellConfig, written: string[][]): Promise<string[][]> {
  const asWritten = written.map((words) => words.map(unquoted));
  if (!written.flat().some((word) => /^~|\$/.test(word))) return asWritten;
  const lines = written.map((words) => `(set -f; printf '%s\\0' ${inert(words)}); printf '\\1'`);
  const printed = (await probe(config, lines.join('\n'))).output.split('\x01');
  return asWritten.map((words, index) => {
    const expanded = printed[index]?.split('\0').slice(0, -1) ?? [];
    return expanded.some(Boolean) ? expanded : words;
  });
}

/** Empty for all but a small regular file. */
function textOf(path: string): string {
  try {
    const stats = statSync(path);
    return stats.isFile() && stats.size <= MAX_SCRIPT_BYTES ? readFileSync(path, 'utf8') : '';
  } catch {
    return '';
  }
}

/** The text of each sh script that these words start or source. */
function scriptsOf([program = '', ...args]: readonly string[]): string[] {
  if (/^(\.|source|(ba|da)?sh)$/.test(basename(program))) return args.map(textOf);
  const inPath = (process.env.PATH ?? '').split(':').map((folder) => join(folder, program));
  return [program, ...args, ...inPath].map(textOf).filter((text) => /^#!.*sh\b/.test(text));
}

async function functionsOf(config: ShellConfig): Promise<Map<string, string>> {
  const text = configText(config);
  const sourcing = simpleCommands(text).filter(([program]) => program === '.');
  const sourced = (await commandsIn(config, sourcing)).flatMap(scriptsOf);
  return functionBodies([text, ...sourced].join('\n'));
}

/** The expanded words of each command in `script`, and in the functions and scripts that it calls. */
export async function commandsReachedBy(
  config: ShellConfig,
  script: string,
): Promise<(readonly string[])[]> {
  const functions = await functionsOf(config);
  const reached = [];
  const scripts = new Set([script]);
  for (const text of scripts) {
    for (const words of await commandsIn(config, simpleCommands(text))) {
      if (ONLY_NAMES.test(basename(words[0] ?? ''))) continue;
      reached.push(words);
      const inner = [
        ...words.map((word) => functions.get(word) ?? ''),
        ...words.filter((word) => /\s/.test(word) || BEFORE_COMMAND.test(word)),
        ...scriptsOf(words),
      ];
      for (const called of inner) scripts.add(called.replace(BEFORE_COMMAND, ''));
      if (words[0] === 'run_novaboot') scripts.add(config.commands.console_cmd);
    }
  }
  return reached;
}
