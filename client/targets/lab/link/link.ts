// Commands on the server, each a session of one ControlMaster. That is how the server knows that
// they belong to one user.
import type { ChildProcessWithoutNullStreams } from 'node:child_process';
import type { Readable, Writable } from 'node:stream';
import { type Exit, exitOf } from '../../../../process/exit.ts';
import { spawn } from '../../../../process/spawn.ts';
import { collectText, meaningfulLines } from '../../../runtime/collect-text.ts';
import type { Scope } from '../../../runtime/scope.ts';
import { requireTool } from '../../../runtime/tools.ts';

/** A command on the server, without a terminal. */
export interface RemoteCommand {
  readonly stdin: Writable;
  readonly stdout: Readable;
  /** With the lines of its stderr. */
  readonly ended: Promise<{ exit: Exit; errors: string[] }>;
  kill(): void;
}

export class Link {
  /** `name` is the account as the user wrote it. On the server itself, `ownShell` replaces ssh. */
  constructor(
    readonly scope: Scope,
    readonly name: string,
    readonly socket: string,
    readonly ownShell?: readonly string[],
  ) {}

  /** The words that open a session; add a host and a command. They never make a new connection. */
  get sessionCommand(): string[] {
    if (this.ownShell) return [...this.ownShell];
    const isolation = ['-F', '/dev/null', '-o', 'ProxyCommand=false', '-e', 'none'];
    return [requireTool('ssh'), '-S', this.socket, ...isolation];
  }

  /** It ends with the connection. `-tt` gives it a terminal: a raw one, since we send no modes. */
  start(words: readonly string[], terminal: '-tt' | '-T'): ChildProcessWithoutNullStreams {
    const [ssh = '', ...args] = this.sessionCommand;
    if (!this.ownShell) args.push(terminal, '--');
    // Detached, it does not die of a Ctrl-C that is meant for the command of --hold.
    const session = spawn(ssh, [...args, this.name, ...words], { detached: true });
    session.stdin.on('error', () => {});
    return session;
  }

  open(words: readonly string[]): RemoteCommand {
    const ssh = this.start(words, '-T');
    const errors = collectText(ssh.stderr);
    return {
      stdin: ssh.stdin,
      stdout: ssh.stdout,
      ended: exitOf(ssh, 'close').then((exit) => ({ exit, errors: meaningfulLines(errors()) })),
      kill: () => ssh.kill(),
    };
  }
}
