// get-config [--standby]
// The first release's client asks for standby: the shell then stays, and runs one more command from
// stdin, which saves that command a start of Node.
import { readSync } from 'node:fs';
import { deliver, setBlocking } from '../../../process/output.ts';
import { Failure } from '../../../text/failure.ts';
import { MAX_COMMAND_LENGTH, splitWords } from '../../account/caller.ts';
import { COMMAND, NOT_ALLOWED, STANDING_BY } from '../../protocol.ts';
import { forOlderClients } from '../../session/older-options.ts';
import { parseArguments, type Request } from '../command.ts';

const NEWLINE = 0x0a;
const STANDBY_COMMANDS = ['rsync', COMMAND.reset];

/** Reads one line and no further, since what follows is the command's input. Empty at EOF. */
function readCommandFromStdin(): string[] {
  const line = Buffer.alloc(MAX_COMMAND_LENGTH + 1);
  for (let length = 0; length < line.length; length++) {
    if (readSync(0, line, length, 1, null) === 0) return [];
    if (line[length] === NEWLINE) return splitWords(line.toString('utf8', 0, length));
  }
  return splitWords(line.toString('latin1'));
}

export async function run(request: Request): Promise<number> {
  const { standby } = parseArguments(request, { standby: { type: 'boolean' } }).values;
  process.stdout.write(forOlderClients((await request.config()).targetConfig));
  if (!standby) return 0;

  await deliver(process.stdout, STANDING_BY);
  // Where stdin and stdout are one socket, Node has made both non-blocking.
  setBlocking(process.stdout, true);
  const words = readCommandFromStdin();
  if (words[0] === undefined) return 0;
  if (!STANDBY_COMMANDS.includes(words[0])) {
    throw new Failure(`${NOT_ALLOWED} on standby; send ${STANDBY_COMMANDS.join(' or ')}`);
  }
  return request.continueWith(words);
}
