// Who is calling, and what for. Only the forced command in authorized_keys can say who.
import { Failure } from '../../text/failure.ts';
import { enclosingTurn } from './connection.ts';

export const MAX_COMMAND_LENGTH = 8192;

/** The name of a caller whose key has no `user` command. */
export const ANONYMOUS = '?';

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
    const name = (enclosingTurn && env.NB_USER) || ANONYMOUS;
    return { caller: { name, isAdmin: false, from }, words };
  }

  const [, name, role, ...extra] = words;
  if (name === undefined || (role ?? 'admin') !== 'admin' || extra.length > 0) {
    throw new Failure('usage in authorized_keys: command="user NAME [admin]"');
  }
  const caller = { name, isAdmin: role === 'admin', from };
  return { caller, words: splitWords(env.SSH_ORIGINAL_COMMAND ?? '') };
}
