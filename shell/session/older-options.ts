// Older clients refuse an option that they do not know. Only the oldest use `get-config`.
import { type GivenOption, type OptionTable, parseWords } from '../../text/getopt.ts';
import { decodeKeyEscapes } from '../../text/key-escapes.ts';
import { SERVER_OPTIONS } from '../protocol.ts';

const TABLE: OptionTable = SERVER_OPTIONS;

function onlyOptionIn(lines: readonly string[]): GivenOption | undefined {
  try {
    const { options, operands } = parseWords(
      lines.map((line) => line.replace(/\r?\n$/, '')),
      TABLE,
    );
    return options.length === 1 && operands.length === 0 ? options[0] : undefined;
  } catch {
    return undefined;
  }
}

/** Undefined if that release's client understands the option as it is. */
function respell({ name, value }: GivenOption, release: number): string | undefined {
  if ((TABLE[name]?.since ?? 1) > release) return '';
  const key = name === 'uboot-stop-key' && release === 1 ? decodeKeyEscapes(String(value)) : value;
  if (key === value) return undefined;
  // A line end cannot travel in a line, and is what they send by default.
  return /[\r\n]/.test(String(key)) ? '' : `--${name}=${key}\n`;
}

/** All else stays byte for byte, mistakes included. */
export function forOlderClients(targetConfig: Buffer, release = 1): Buffer {
  const lines = targetConfig.toString('latin1').split(/(?<=\n)/);
  let text = '';
  while (lines.length > 0) {
    // An option's value may stand on the next line.
    const alone = onlyOptionIn(lines.slice(0, 1));
    const option = alone ?? onlyOptionIn(lines.slice(0, 2));
    const written = lines.splice(0, option && !alone ? 2 : 1).join('');
    text += (option && respell(option, release)) ?? written;
  }
  return Buffer.from(text, 'latin1');
}
