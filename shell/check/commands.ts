// One subject for each *_cmd and connect_NAME of the configuration.
import { userInfo } from 'node:os';
import { COMMAND_VARIABLES, type CommandVariable, type ShellConfig } from '../account/config.ts';
import { STREAM_PREFIX } from '../account/configured.ts';
import { labOf, ownBoardName } from '../account/membership.ts';
import { flashVariable } from '../protocol.ts';
import { checkDebuggers } from './debuggers.ts';
import { checkEscapeMenus } from './escape-menus.ts';
import { fail, type Finding, guarded, ok, type CheckResult, warn } from './finding.ts';
import { checkFlashing } from './flashing.ts';
import { checkCommand } from './programs.ts';
import { commandsReachedBy, configText } from './reach.ts';

/** Most boards do without these, so an unset one gets no line. */
const RARE: readonly CommandVariable[] = [
  'break_cmd',
  'flash_cmd',
  'restore_cmd',
  'health_cmd',
  'root_cmd',
];

function judgeUnset({ commands }: ShellConfig, name: CommandVariable): CheckResult[] {
  if (RARE.includes(name)) return [];
  if (name === 'console_cmd') return [fail('not set; set it to what connects to the board')];
  if (name === 'reset_cmd') return [warn('not set; set it, or users must reset the board by hand')];
  const isOneWay = name === 'off_cmd' && commands.on_cmd.trim() !== '';
  return [isOneWay ? warn('not set; set it, or the board stays on for good') : ok('not set')];
}

function withEscapes(results: CheckResult[], escapes: CheckResult[]): CheckResult[] {
  if (escapes.length === 0) return results;
  return [...results.filter(({ verdict }) => verdict !== 'ok'), ...escapes];
}

async function checkStream(config: ShellConfig, script: string): Promise<CheckResult[]> {
  const reached = await commandsReachedBy(config, script);
  const escapes = [...checkEscapeMenus(reached), ...checkDebuggers(reached)];
  return withEscapes(await checkCommand(config, script), escapes);
}

/** Only running it would show that a console exits at once, and that needs a turn at the board. */
function withHowToTry(result: CheckResult): CheckResult {
  const trial = `ssh -t ${userInfo().username}@SERVER console`;
  return result.verdict === 'ok' ? ok(`${result.text}; to see that it stays up: ${trial}`) : result;
}

/** The whole file is searched, since a terminal program in any function is likely the console. */
async function checkConsole(config: ShellConfig): Promise<CheckResult[]> {
  const { console_cmd, default_cmd } = config.commands;
  const reached = await commandsReachedBy(config, console_cmd, default_cmd, configText(config));
  const results = withEscapes(await checkCommand(config, console_cmd), checkEscapeMenus(reached));
  return results.map(withHowToTry);
}

async function checkVariable(config: ShellConfig, name: CommandVariable): Promise<CheckResult[]> {
  const script = config.commands[name];
  if (name === 'notify_cmd') return checkNotifications(config);
  if (script.trim() === '') return judgeUnset(config, name);
  if (name === 'console_cmd') return checkConsole(config);
  const results = await checkCommand(config, script);
  if (name !== 'health_cmd' || config.hasPrivateUploads) return results;
  const cure = 'keep its files outside tftproot, or set uploads=private';
  const bootsFromTftproot = /\btftproot\b/.test(script);
  return bootsFromTftproot
    ? [...results, warn(`users can replace what it boots; ${cure}`)]
    : results;
}

/** Of the commands, a lab has only this one. A board in a lab may leave it to its lab. */
export async function checkNotifications(config: ShellConfig): Promise<CheckResult[]> {
  const script = config.commands.notify_cmd;
  if (script.trim() !== '') return checkCommand(config, script);
  const isUnheard = config.notifyWaitSeconds < Infinity && !labOf(ownBoardName());
  return isUnheard ? [warn('not set, so notify_wait tells nobody; set it')] : [];
}

export async function checkCommands(config: ShellConfig): Promise<Finding[]> {
  const namedFlashes = [...config.flashCommands].filter(([name]) => name !== '');
  const findings = await Promise.all([
    ...COMMAND_VARIABLES.map((name) => guarded(name, () => checkVariable(config, name))),
    ...namedFlashes.map(([name, script]) =>
      guarded(flashVariable(name), () => checkCommand(config, script)),
    ),
    guarded('flashing', () => checkFlashing(config)),
    ...Array.from(config.streams, ([name, script]) =>
      guarded(STREAM_PREFIX + name, () => checkStream(config, script)),
    ),
  ]);
  return findings.flat();
}
