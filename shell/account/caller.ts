// Who is calling, and what for. Through sshd, keys/identity.ts has the last word on who.
import { Failure } from '../../text/failure.ts';
import { enclosingTurn } from './connection.ts';

export const MAX_COMMAND_LENGTH = 8192;

/** The name of a caller who has none and came without sshd. That of a nameless key starts so. */
export const ANONYMOUS = '?';

export function isNameless(name: string): boolean {
  return name.startsWith(ANONYMOUS);
}

/** For configured commands, and for the shells that they start. */
export function exportCaller({ name }: Caller): void {
  process.env.NB_CALLER = name;
  if (isNameless(name)) delete process.env.NB_USER;
  else process.env.NB_USER = name;
}

export interface Caller {
  readonly name: string;
  readonly isAdmin: boolean;
  /** The client's address, or `local`. */
  readonly from: string;
}

export interface Invocation {
  readonly caller: Caller;
  /** Empty for a plain login. */
  readonly words: readonly string[];
}

export function splitWords(command: string): string[] {
  if (command.length > MAX_COMMAND_LENGTH)
    throw new Failure(`the command is too long; the limit is ${MAX_COMMAND_LENGTH} characters`);
  return command.split(/[ \t\r\n]+/).filter((word) => word !== '');
}

export function readInvocation(argv: readonly string[], env: NodeJS.ProcessEnv): Invocation {
  const from = env.SSH_CONNECTION?.split(' ')[0] || 'local';
  const words = splitWords((argv[0] === '-c' ? argv.slice(1) : argv).join(' '));
  if (words[0] !== 'user') {
    // A shell that a configured command starts works for the same user, but never as an admin.
    const name = (enclosingTurn && (env.NB_USER || env.NB_CALLER)) || ANONYMOUS;
    return { caller: { name, isAdmin: false, from }, words };
  }

  const [, name, role, ...extra] = words;
  if (name === undefined || (role ?? 'admin') !== 'admin' || extra.length > 0) {
    throw new Failure('usage in authorized_keys: command="user NAME [admin]"');
  }
  const caller = { name, isAdmin: role === 'admin', from };
  return { caller, words: splitWords(env.SSH_ORIGINAL_COMMAND ?? '') };
}
