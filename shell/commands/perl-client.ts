// get-config
// The Perl client asks for the board's options with this, and refuses one that it does not know.
import { type GivenOption, parseWords } from '../../text/getopt.ts';
import { decodeKeyEscapes } from '../../text/key-escapes.ts';
import { SERVER_OPTIONS } from '../protocol.ts';
import { parseArguments, type Request } from './command.ts';

const UNKNOWN_TO_PERL = /^(barebox.*|uboot-password|uboot-timeout)$/;

function onlyOptionIn(lines: readonly string[]): GivenOption | undefined {
  try {
    const { options, operands } = parseWords(
      lines.map((line) => line.replace(/\r?\n$/, '')),
      SERVER_OPTIONS,
    );
    return options.length === 1 && operands.length === 0 ? options[0] : undefined;
  } catch {
    return undefined;
  }
}

/** Undefined if the Perl client understands the option as it is. */
function respell({ name, value }: GivenOption): string | undefined {
  if (UNKNOWN_TO_PERL.test(name)) return '';
  const key = name === 'uboot-stop-key' ? decodeKeyEscapes(String(value)) : value;
  if (key === value) return undefined;
  // A line end cannot travel in a line, and is what it sends by default.
  return /[\r\n]/.test(String(key)) ? '' : `--${name}=${key}\n`;
}

/** All else stays byte for byte, mistakes included. */
export function forPerlClient(targetConfig: Buffer): Buffer {
  const lines = targetConfig.toString('latin1').split(/(?<=\n)/);
  let text = '';
  while (lines.length > 0) {
    // An option's value may stand on the next line.
    const alone = onlyOptionIn(lines.slice(0, 1));
    const option = alone ?? onlyOptionIn(lines.slice(0, 2));
    const written = lines.splice(0, option && !alone ? 2 : 1).join('');
    text += (option && respell(option)) ?? written;
  }
  return Buffer.from(text, 'latin1');
}

export async function run(request: Request): Promise<number> {
  parseArguments(request, {});
  process.stdout.write(forPerlClient((await request.config()).targetConfig));
  return 0;
}
