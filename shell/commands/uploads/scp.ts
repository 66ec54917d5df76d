// scp -t [-drpv] [--] TARGET
import { causeOf, Failure } from '../../../text/failure.ts';
import { excerpt, printable } from '../../../text/printable.ts';
import { unquoted } from '../../account/sh-words.ts';
import { syslog } from '../../account/syslog.ts';
import { MESSAGE_PREFIX, NOT_ALLOWED } from '../../protocol.ts';
import { receiveScp, type ScpTarget } from '../../upload/own/scp.ts';
import type { Request } from '../command.ts';
import { openInbox, whileCallerIsHere } from './receive.ts';

/** The sender shows the line that follows, and stops. */
const FATAL = '\x02';

/** The target is the rest of the line, so that a name with spaces needs no quotes, and may have them. */
function readTarget({ caller, line }: Request): ScpTarget {
  const [, flags = '', name = ''] = /^((?:-[a-z]+ +)*)(?:-- +)?(.*)$/s.exec(`${line} `) ?? [];
  if (!flags.includes('t') || /[^-drptv ]/.test(flags)) {
    const refusal = `${NOT_ALLOWED}: scp ${excerpt(line)}`;
    const cure = 'run scp FILE ACCOUNT@SERVER: on your own machine';
    syslog(caller, refusal);
    throw new Failure(`${refusal} (${flags.includes('f') ? 'files can only be uploaded' : cure})`);
  }
  const typed = name.trim();
  const isQuoted = /^(["']).*\1$|\\ /s.test(typed);
  return { name: isQuoted ? unquoted(typed) : typed, mustBeFolder: flags.includes('d') };
}

export async function run(request: Request): Promise<number> {
  const target = readTarget(request);
  let inbox;
  try {
    inbox = await openInbox(request);
    await whileCallerIsHere(receiveScp(process.stdin, process.stdout, inbox, target));
  } catch (error) {
    inbox?.discard();
    const cause = `nothing was uploaded: ${causeOf(error)}`;
    // A sender that is in the middle of a file reads no answer, but its ssh shows our stderr.
    if (inbox?.hasDraft || process.stdin.readableEnded) throw new Failure(cause);
    process.stdout.write(`${FATAL}${MESSAGE_PREFIX}${printable(cause)}\n`);
    return 1;
  }
  await inbox.store().finally(() => inbox.discard());
  return 0;
}
