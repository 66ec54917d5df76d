// One subject for each *_cmd and connect_NAME of the configuration.
import { userInfo } from 'node:os';
import { COMMAND_VARIABLES, type CommandVariable, type ShellConfig } from '../account/config.ts';
import { STREAM_PREFIX } from '../account/configured.ts';
import { labOf, ownBoardName } from '../account/membership.ts';
import { flashVariable } from '../protocol.ts';
import { checkWaysOut } from './escape-menus.ts';
import { fail, type Finding, guarded, ok, type CheckResult, warn } from './finding.ts';
import { checkFlashing } from './flashing.ts';
import { checkCommand } from './programs.ts';

/** Most boards do without these, so an unset one gets no line. */
const RARE: readonly CommandVariable[] = [
  'break_cmd',
  'flash_cmd',
  'restore_cmd',
  'health_cmd',
  'root_cmd',
];

export const SCRIPT_IN_TFTPROOT =
  'run_novaboot refuses a script in tftproot, which users could replace; move it elsewhere';

/** run_novaboot decides by the real path. This only looks at the words. */
export function mayBootUpload({ commands, unguarded }: ShellConfig): boolean {
  const namesTftproot = /\brun_novaboot\s+\S*\btftp(root)?\//.test(commands.default_cmd);
  return namesTftproot && !unguarded.includes('default_cmd');
}

function judgeUnset({ commands }: ShellConfig, name: CommandVariable): CheckResult[] {
  if (RARE.includes(name)) return [];
  if (name === 'console_cmd') return [fail('not set; set it to what connects to the board')];
  if (name === 'reset_cmd') return [warn('not set; set it, or users must reset the board by hand')];
  const isOneWay = name === 'off_cmd' && commands.on_cmd.trim() !== '';
  return [isOneWay ? warn('not set; set it, or the board stays on for good') : ok('not set')];
}

/** For a command that users type into. */
async function checkStream(
  config: ShellConfig,
  variable: string,
  script: string,
): Promise<CheckResult[]> {
  const results = await checkCommand(config, script);
  const ways = await checkWaysOut(config, variable);
  return ways.length > 0
    ? [...results.filter(({ verdict }) => verdict !== 'ok'), ...ways]
    : results;
}

/** Only running it would show that a console exits at once, and that needs a turn at the board. */
function withHowToTry(result: CheckResult): CheckResult {
  const trial = `ssh -t ${userInfo().username}@SERVER console`;
  return result.verdict === 'ok' ? ok(`${result.text}; to see that it stays up: ${trial}`) : result;
}

async function checkVariable(config: ShellConfig, name: CommandVariable): Promise<CheckResult[]> {
  const script = config.commands[name];
  if (name === 'notify_cmd') return checkNotifications(config);
  if (script.trim() === '') return judgeUnset(config, name);
  if (name === 'console_cmd') return (await checkStream(config, name, script)).map(withHowToTry);
  if (name === 'default_cmd')
    return mayBootUpload(config) ? [fail(SCRIPT_IN_TFTPROOT)] : checkStream(config, name, script);
  const results = await checkCommand(config, script);
  if (name !== 'health_cmd' || config.hasPrivateUploads) return results;
  const cure = 'keep its files outside tftproot, or remove uploads=shared';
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
      guarded(STREAM_PREFIX + name, () => checkStream(config, STREAM_PREFIX + name, script)),
    ),
  ]);
  return findings.flat();
}
