// `boot` runs our client on the server, and that client starts shells where it would start ssh. This
// tells them who is calling. As with --from-lab, no SSH user can produce the argument.
import { liveProcess } from '../../process/proc.ts';
import { type Caller, type Invocation, splitWords } from './caller.ts';
import { adoptConnection, type CallerConnection } from './connection.ts';
import { homeFolder } from './home.ts';

export const FROM_BOOT_FLAG = '--from-boot';

interface FromBoot {
  readonly caller: Caller;
  readonly connection: CallerConnection;
  /** The client has one of its own, which configured commands must not inherit. */
  readonly temporaryFolder?: string;
}

let isAccepted = false;

export function isFromBoot(): boolean {
  return isAccepted;
}

/** Each `boot` counts as a connection, so that two on one SSH connection share no stage and no turn. */
export function fromBootArguments(caller: Caller): string[] {
  const { pid, env } = process;
  const id = `${pid} ${liveProcess(pid)?.startTime} ${env.SSH_CONNECTION}`;
  const passed: FromBoot = { caller, connection: { parent: pid, id }, temporaryFolder: env.TMPDIR };
  // rsync splits the command of its remote shell by rules of its own.
  return [FROM_BOOT_FLAG, Buffer.from(JSON.stringify(passed)).toString('base64url')];
}

/** Makes this process look as if sshd had started it. `words` are ssh's: a host, and a command. */
export function acceptFromBoot(argument: string, words: readonly string[]): Invocation {
  const passed = JSON.parse(Buffer.from(argument, 'base64url').toString()) as FromBoot;
  isAccepted = true;
  adoptConnection(passed.connection, passed.connection.parent);
  if (passed.temporaryFolder === undefined) delete process.env.TMPDIR;
  else process.env.TMPDIR = passed.temporaryFolder;
  process.chdir(homeFolder());
  return { caller: passed.caller, words: splitWords(words.slice(1).join(' ')) };
}
