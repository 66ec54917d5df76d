// From the caller's words to a running command: find it, check who may, and take the board for it.
import { phase } from '../text/debug.ts';
import { Failure } from '../text/failure.ts';
import type { Invocation } from './account/caller.ts';
import { loadConfig, type ShellConfig } from './account/config.ts';
import { ownLab } from './account/membership.ts';
import type {
  Command,
  CommandTable,
  PlainCommand,
  Request,
  TurnCommand,
} from './commands/command.ts';
import { mayRun, usageOf } from './commands/command.ts';
import { LAB_COMMANDS, LAB_LOGIN } from './commands/lab/table.ts';
import { refuse } from './commands/refuse.ts';
import { LOGIN } from './commands/session/table.ts';
import { COMMANDS } from './commands/table.ts';
import { currentRights } from './keys/rights.ts';
import { CLIENT_TOO_OLD } from './protocol.ts';

/** What sshd's `Subsystem sftp` may name. */
const SFTP_SERVER = /^(internal-sftp|\/.*\/sftp-server)$/;

const HELP_FLAGS = ['--help', '-h'];

function rowsFor(account: 'board' | 'lab'): CommandTable {
  const rows = Object.entries(COMMANDS).filter(([, command]) =>
    [account, 'both'].includes(command.account ?? 'board'),
  );
  return Object.fromEntries(rows);
}

function commandsOf(isLab: boolean): { commands: CommandTable; login: Command } {
  if (isLab) return { commands: { ...LAB_COMMANDS, ...rowsFor('lab') }, login: LAB_LOGIN };
  return { commands: rowsFor('board'), login: LOGIN };
}

/** To rsync, -h means something else. */
function asksForHelp({ isInternal }: Command, args: readonly string[]): boolean {
  const own = args.includes('--') ? args.slice(0, args.indexOf('--')) : args;
  return !isInternal && own.some((word) => HELP_FLAGS.includes(word));
}

async function printHelp(request: Request, name?: string): Promise<number> {
  const args = name === undefined ? [] : [name];
  return (await import('./commands/help.ts')).run({ ...request, args });
}

async function runPlain(command: PlainCommand, request: Request): Promise<number> {
  const status = await (await command.load()).run(request);
  if (command.who !== 'admin') return status;
  // An admin may have edited the board's tags or the lab's settings, as in `shell`.
  if (request.lab === undefined) await (await import('./queue/service.ts')).tellLab();
  else await (await import('./queue/lab-settings.ts')).refreshLabSettings(request.lab);
  return status;
}

async function runInTurn(command: TurnCommand, request: Request): Promise<number> {
  const { caller, name } = request;
  // sh reads the configuration while we load the rest. Its failure is `prepare`'s to report.
  request.config().catch(() => {});
  const [module, { withBoard }] = await Promise.all([
    command.load(),
    import('./turn/with-board.ts'),
  ]);
  const prepared = await phase('prepare', () => module.prepare(request));
  const { work, ...how } = typeof prepared === 'function' ? { work: prepared } : prepared;
  const { turn: kind, isUnlimited } = command;
  const isSameForAll = command.who === 'everyone';
  return withBoard(
    { caller, name, kind, isUnlimited, isSameForAll, ...how, config: await request.config() },
    work,
  );
}

/** `typed` is the text that was split into the words. Resolves to the exit status. */
export async function dispatch(
  { caller: atLogin, words }: Invocation,
  typed: string,
): Promise<number> {
  const caller = await currentRights(atLogin);
  const lab = ownLab();
  const { commands, login } = commandsOf(lab !== undefined);
  // On a lab, a login may name tags.
  const isLogin = words[0] === undefined || (lab !== undefined && words[0].startsWith('--tag'));
  const [name = '', ...args] = isLogin ? ['login', ...words] : words;
  const row = SFTP_SERVER.test(name) ? 'sftp-server' : name;
  const named = Object.hasOwn(commands, row) ? commands[row] : undefined;
  const command = isLogin ? login : named;
  let config: Promise<ShellConfig> | undefined;
  const request: Request = {
    caller,
    lab,
    commands,
    name,
    args,
    line: isLogin ? typed : typed.trimStart().slice(name.length).trimStart(),
    usage: usageOf(name, command),
    config: () => (config ??= loadConfig()),
  };

  if (HELP_FLAGS.includes(name)) return printHelp(request);
  if (name === 'claim') throw new Failure(CLIENT_TOO_OLD);
  if (!command) return refuse({ caller, words }, 'unknown');
  if (asksForHelp(command, args)) return printHelp(request, isLogin ? undefined : name);
  if (!command.isLeftToBoard && !(await mayRun(command, request)))
    return refuse({ caller, words }, 'for admins');
  return command.turn ? runInTurn(command, request) : runPlain(command, request);
}
