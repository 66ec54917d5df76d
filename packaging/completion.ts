import { commandLine } from '../adduser/options.ts';
import { COMMANDS } from '../shell/commands/table.ts';
import { POWER_ACTIONS } from '../units/power-actions.ts';

/** Bash completion for the server's programs, by program. */
export function serverCompletions(): Record<string, string> {
  const offer = (words: readonly string[]): string => `-W '${words.join(' ')}'`;
  const adduserFlags = commandLine().options.flatMap(({ long }) => long ?? []);
  return {
    'adduser-novaboot': `complete -o default ${offer(adduserFlags)} adduser-novaboot\n`,
    'novaboot-power': `complete ${offer(Object.keys(POWER_ACTIONS))} novaboot-power\n`,
    'novaboot-shell': `complete ${offer(Object.keys(COMMANDS))} novaboot-shell\n`,
  };
}
