// get-config
// The Perl client asks for the board's options with this, and refuses one that it does not know.
import { type GivenOption, parseWords } from '../../text/getopt.ts';
import { decodeKeyEscapes } from '../../text/key-escapes.ts';
import { CLIENT_TOO_OLD, SERVER_OPTIONS } from '../protocol.ts';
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

/** A client that knows no programs can do without a load address, but not without its loader. */
function withoutPrograms({ name, value }: GivenOption): string | undefined {
  if (name === 'loader' && value !== 'tftp') return `${CLIENT_TOO_OLD}\n`;
  return name === 'loader' || name === 'load-address' ? '' : undefined;
}

/** Undefined if the Perl client understands the option as it is. */
function forPerl(option: GivenOption): string | undefined {
  const { name, value } = option;
  if (/^(loader|load-address)$/.test(name)) return withoutPrograms(option);
  if (UNKNOWN_TO_PERL.test(name)) return '';
  const key = name === 'uboot-stop-key' ? decodeKeyEscapes(String(value)) : value;
  if (key === value) return undefined;
  // A line end cannot travel in a line, and is what it sends by default.
  return /[\r\n]/.test(String(key)) ? '' : `--${name}=${key}\n`;
}

/** All else stays byte for byte, mistakes included. */
function respelled(targetConfig: Buffer, respell: typeof forPerl): Buffer {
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

export function forPerlClient(targetConfig: Buffer): Buffer {
  return respelled(targetConfig, forPerl);
}

/** For a client of ours that knows no `fullConfig`. */
export function forEarlierClient(targetConfig: Buffer): Buffer {
  return respelled(targetConfig, withoutPrograms);
}

export async function run(request: Request): Promise<number> {
  parseArguments(request, {});
  process.stdout.write(forPerlClient((await request.config()).targetConfig));
  return 0;
}
