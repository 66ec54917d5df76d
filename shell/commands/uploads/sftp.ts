// sftp-server: sshd's Subsystem, whatever its path and its flags
import { within } from '../../../process/deadline.ts';
import { causeOf } from '../../../text/failure.ts';
import { noteRefusal } from '../../upload/own/files.ts';
import { refuseSftp, serveSftp } from '../../upload/own/sftp.ts';
import type { Request } from '../command.ts';
import { openInbox, whileCallerIsHere } from './receive.ts';

const LONGEST_REFUSAL_MS = 10_000;

export async function run(request: Request): Promise<number> {
  const { stdin, stdout } = process;
  const onRefusal = (cause: string): void => noteRefusal(request.caller.name, cause);
  const inbox = await openInbox(request).catch(async (error: unknown) => {
    onRefusal(causeOf(error));
    await within(LONGEST_REFUSAL_MS, refuseSftp(stdin, stdout, causeOf(error)));
    throw error;
  });
  try {
    await whileCallerIsHere(serveSftp(stdin, stdout, inbox, onRefusal));
    return 0;
  } finally {
    inbox.discard();
  }
}
