// A console, from the greeting to the end of all that it started.
import { finished } from 'node:stream/promises';
import { describeExit, statusOfSignal } from '../../process/exit.ts';
import { newFamily } from '../../process/family.ts';
import { Failure } from '../../text/failure.ts';
import type { Caller } from '../account/caller.ts';
import { configuredScript, requireCommand, type ShellConfig } from '../account/config.ts';
import { reportLabFault } from '../power/lab-fault.ts';
import { CONNECTED } from '../protocol.ts';
import { noteFamily } from '../queue/leftovers.ts';
import type { Turn } from '../queue/turn.ts';
import { guardFor, withoutMenus } from './guard.ts';
import {
  hiddenDefaultBoot,
  isInHiddenDefaultBoot,
  powerOnForConsole,
  requireHandover,
} from './handover.ts';
import { HiddenConsole } from './hidden-console.ts';
import type { ConsoleLine } from './line.ts';
import { SessionLog } from './log-file.ts';
import { RecentOutput } from './recent-output.ts';
import { restoreForCaller } from './restore.ts';
import { ConsoleSecrets } from './secrets.ts';
import { Spectators } from './spectators.ts';
import { ymodemFilter } from './ymodem.ts';

type ConsoleVariable = 'console_cmd' | 'default_cmd';

/** The user's own Ctrl-C and Ctrl-\ end a console so. */
const KEY_STATUSES = [statusOfSignal('SIGINT'), statusOfSignal('SIGQUIT')];

function greet(line: ConsoleLine): void {
  const greeting = Buffer.from(`${CONNECTED}\n`);
  if (line.print) line.print(greeting);
  else process.stdout.write(greeting);
}

/** Spares the wait of a caller who could not get the console after it. */
export async function requireConsoleFor(
  caller: Caller,
  config: ShellConfig,
  variable: ConsoleVariable = 'console_cmd',
): Promise<void> {
  requireCommand(config, variable);
  requireHandover(caller, config);
  await guardFor(caller, config, variable);
}

export async function runConsole(
  variable: ConsoleVariable,
  config: ShellConfig,
  turn: Turn,
  line: ConsoleLine,
): Promise<number> {
  const { presence } = turn;
  const recent = new RecentOutput(config.logBytes);
  const spectators = new Spectators(turn, recent);

  const menus = await guardFor(turn.caller, config, variable);
  await restoreForCaller(config, turn, line.print);
  const isDefault = variable === 'default_cmd';
  const hiddenBoot = isDefault ? hiddenDefaultBoot(config) : undefined;
  const canHide = !isDefault || hiddenBoot !== undefined;
  if (!isInHiddenDefaultBoot()) greet(line);
  const isInherited =
    isInHiddenDefaultBoot() || (await powerOnForConsole(config, turn, canHide, line.print));
  const hidden = isInherited && !isDefault ? new HiddenConsole(config, turn, line) : undefined;
  const boot = isInherited ? hiddenBoot : undefined;
  presence.signal.throwIfAborted();

  const family = newFamily();
  const note = await noteFamily(family);
  const { command, env } = boot ?? { command: configuredScript('run', variable), env: config.env };
  const wrap = withoutMenus(menus, turn, hidden && ((start) => hidden.open(start)));
  const subprocess = await line.attach(command, { env, family }, wrap);
  note.update(subprocess.family);
  const log = new SessionLog(turn, recent, config);
  // Keys that are held back must not put off the reset that they wait for.
  line.typed.on('data', () => hidden?.isHidden || turn.noteActivity());
  const secrets = new ConsoleSecrets(config, (chunk) => {
    recent.append(chunk);
    spectators.show(chunk);
    log.saveSoon();
  });
  const withoutReplies = ymodemFilter();
  line.onOwnSecrets?.((own) => secrets.keep(own));
  line.onSecrets?.((given) => secrets.replaceClients(given));
  subprocess.output.on('data', (chunk: Buffer) => {
    turn.noteActivity();
    secrets.pass(withoutReplies(chunk));
  });
  turn.admitJoins();

  try {
    const whole = Promise.all([subprocess.exit, finished(subprocess.output)]).then(
      ([exit]) => exit,
    );
    const exit = await Promise.race([whole, presence.ended]);
    if (!exit) throw presence.signal.reason;
    if (exit.status === 0) return 0;
    const cause = `${variable} ${describeExit(exit)}`;
    // default_cmd fails with the user's kernel.
    const isLabFault = variable === 'console_cmd' && !KEY_STATUSES.includes(exit.status);
    if (isLabFault) await reportLabFault(turn.caller, config, cause);
    throw new Failure(cause, exit.status);
  } finally {
    turn.windDown();
    secrets.end();
    await Promise.all([subprocess.end(), log.save(), spectators.dismiss()]);
    note.remove();
    line.finish?.();
  }
}
