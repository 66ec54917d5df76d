// Failures on the server. The status comes from how and when a command ended, never from its words.
import { describeExit, type Exit } from '../../../../process/exit.ts';
import {
  flashTag,
  flashVariable,
  MESSAGE_PREFIX,
  ROOT_TAG,
  STATUS_NO_SUCH_BOARD,
  STATUS_UNAVAILABLE,
} from '../../../../shell/protocol.ts';
import { Failure } from '../../../../text/failure.ts';
import { excerpt } from '../../../../text/printable.ts';
import { ExitStatus } from '../../../runtime/exit-status.ts';

export const STATUS_SSH_FAILED = 255;
const SESSION_REFUSED = /Session open refused by peer/;
const TOO_MANY_SESSIONS =
  "the server refused another session on this connection (sshd's MaxSessions); " +
  'close some forwarded connections, or ask its admin to allow more';

/** Our status for a shell that ended. Not for one whose status may be a configured command's. */
export function statusOfRefusal({ status }: Exit): number {
  if (status === STATUS_UNAVAILABLE) return ExitStatus.noBoard;
  return status === STATUS_NO_SUCH_BOARD ? ExitStatus.usage : ExitStatus.labFault;
}

/** Why a remote command failed, in the shell's own last words if it had any. */
export function remoteCause(command: string, exit: Exit, lines: readonly string[]): string {
  const last = lines.at(-1) ?? '';
  // The sh shell's own errors start with its path.
  const at = last.lastIndexOf(MESSAGE_PREFIX);
  if (at >= 0) return excerpt(last.slice(at + MESSAGE_PREFIX.length), 500);
  if (exit.status === STATUS_SSH_FAILED) {
    const isRefused = lines.some((line) => SESSION_REFUSED.test(line));
    return isRefused ? TOO_MANY_SESSIONS : 'the connection was lost';
  }
  return `${command} ${describeExit(exit)}`;
}

/** The user asked for a root or a flash, and never for its tag. After a `;` come the tags there are. */
function tagHint(reason: string): string {
  const [lack = ''] = reason.split(';');
  if (lack.includes(ROOT_TAG))
    return ` (a root needs ${ROOT_TAG}, which comes with the admin's root_server or root_cmd; root_server needs nbdkit)`;
  const [tag, name = ''] = new RegExp(`${flashTag('')}(?:-(\\w+))?`).exec(lack) ?? [];
  if (!tag) return '';
  return ` (a flash needs ${tag}, which comes with the admin's ${flashVariable(name)})`;
}

/** A failure on the server, under the name of the board or lab. */
export class RemoteFailure extends Failure {
  constructor(
    name: string,
    readonly reason: string,
    status: number = ExitStatus.labFault,
  ) {
    super(`${name}: ${reason}${tagHint(reason)}`, status);
  }
}
