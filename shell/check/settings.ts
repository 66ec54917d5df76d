// Settings that do not do what their admin may think.
import { suggestion } from '../../text/suggest.ts';
import { type ShellConfig, VARIABLES } from '../account/config.ts';
import { FLASH_VARIABLE, STREAM_PREFIX } from '../account/configured.ts';
import { GROUP_LIMITS } from '../account/shares.ts';
import { configText, probe } from '../account/reach.ts';
import { flashVariable } from '../protocol.ts';
import { fail, ok, type CheckResult, warn } from './finding.ts';

const INHERITS = 'the next user gets the running system of the last, with its files and logins';
/** Two edits turn a short word into any other: `args` into `tags`. */
const SHORT_NAME = 5;

/** For what sh lists. A line inside a quoted value may look like an assignment, too. */
function namesIn(listing: string): string[] {
  const unquoted = listing.replace(/'[^']*'|"(?:\\.|[^"\\])*"|\\./gs, '');
  return unquoted.match(/(?<=^|^export )[A-Za-z_]\w*(?==)/gm) ?? [];
}

function correctionOf(name: string): string {
  const stream = STREAM_PREFIX + name.slice(name.indexOf('_') + 1);
  const known = [...VARIABLES, ...(name.includes('_') ? [stream] : [])];
  if (known.includes(name) || GROUP_LIMITS.some((limit) => name.startsWith(`${limit}_`))) return '';
  if (FLASH_VARIABLE.test(name)) return '';
  const lower = name.toLowerCase();
  const isNear = (other: string): boolean =>
    name.length > SHORT_NAME || other.startsWith(lower.slice(0, 2));
  return suggestion(name, known.filter(isNear));
}

/** A variable that the configuration uses or exports is the admin's own, whatever it resembles. */
export async function checkSpelling(config: ShellConfig): Promise<CheckResult[]> {
  const [all, exported] = await Promise.all([probe(config, 'set'), probe(config, 'export -p')]);
  const used = `${configText(config)}\n${all.output}`.match(/(?<=\$\{?#?)\w+/g) ?? [];
  const own = new Set([...namesIn(exported.output), ...used]);
  return namesIn(all.output).flatMap((name) => {
    const correction = own.has(name) ? '' : correctionOf(name);
    return correction ? [warn(`${name} is no setting, and is ignored${correction}`)] : [];
  });
}

/** What a lab reads from its own file, for itself or as its boards' default. */
const LAB_SETTINGS = /^(queue|max_\w+|idle_timeout|notify_\w+|cmd_timeout|upload_limit|debug)$/;

/** A board takes no other setting from its lab: a command or a path would act as the board's account. */
export function checkBoardSettings({ unset, streams, flashCommands }: ShellConfig): CheckResult[] {
  const names = new Set([
    ...VARIABLES.filter((name) => !unset.has(name) && !LAB_SETTINGS.test(name)),
    ...Array.from(streams.keys(), (name) => STREAM_PREFIX + name),
    ...Array.from(flashCommands.keys(), flashVariable),
  ]);
  return Array.from(names, (name) => warn(`${name} is ignored on a lab; set it on the boards`));
}

export function checkHandover(config: ShellConfig): CheckResult[] {
  const isSet = (name: keyof ShellConfig['commands']): boolean =>
    config.commands[name].trim() !== '';
  if (!config.resetsAtHandover) return [ok(INHERITS)];
  if (isSet('reset_cmd')) return [ok('the board is reset before another user sees it')];
  if (isSet('off_cmd') && isSet('on_cmd')) {
    return [ok('the board is switched off and on before another user sees it')];
  }
  const cure = 'set reset_cmd, or off_cmd and on_cmd, or handover=keep';
  return [fail(`nothing can reset the board, so only its last user gets a console; ${cure}`)];
}
