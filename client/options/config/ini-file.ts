// The `ini` package cuts a value at ; or #, and skips lines that it cannot read. So the lines are
// checked here, and its `unsafe`, which it exports but does not promise to keep, decodes only what
// it reads without loss: names, and quoted values.
import { unsafe as decodeIni } from 'ini';
import { excerpt } from '../../../text/printable.ts';
import { suggestion } from '../../../text/suggest.ts';
import { usageError } from '../../runtime/exit-status.ts';
import { HASHES, isOneOf, SCALARS, type Variables } from './variables.ts';

const MAX_LINE_LENGTH = 65_536;
/** A double quote that is not closed takes the rest, which would else be searched again and again. */
const QUOTED = /'[^']*'|"(?:[^"\\]|\\.?)*"?/g;
const ALL_QUOTED = /^('[^']*'|"(?:[^"\\]|\\.)*")$/;

/** Quotes around a whole value are not part of it. In `"a" "b"`, they belong to its words. */
function decodeValue(text: string): string {
  if (!ALL_QUOTED.test(text)) return text;
  const decoded = text.startsWith('"') ? decodeIni(text) : text;
  return decoded === text ? text.slice(1, -1) : decoded;
}

function mayHoldComment(text: string): boolean {
  return /(^|\s)[;#]/.test(text.replace(QUOTED, 'quoted'));
}

export function applyIniFile(path: string, text: string, variables: Variables): void {
  let section: (typeof HASHES)[number] | undefined;
  const chainloaders: string[] = [];
  for (const [index, line] of text.split('\n').entries()) {
    const refuse = (problem: string): Error => usageError(`${path}:${index + 1}: ${problem}`);
    const statement = line.trim();
    if (/^([;#]|$)/.test(statement)) continue;
    if (statement.length > MAX_LINE_LENGTH) throw refuse(`over ${MAX_LINE_LENGTH} characters`);
    if (statement.includes('\ufffd')) throw refuse('this line is not UTF-8; save the file as that');
    const [, heading] = /^\[([^\]]*)\]\s*([;#].*)?$/.exec(statement) ?? [];
    const [key = '', rawValue] = statement.split(/=(.*)/s);
    const name = decodeIni(heading ?? key);
    if (heading !== undefined) {
      if (!isOneOf(HASHES, name)) {
        const advice = suggestion(name, HASHES) || '; there are [targets] and [custom_options]';
        throw refuse(`unknown section [${excerpt(name)}]${advice}`);
      }
      section = name;
      continue;
    }
    if (rawValue === undefined || !/^[^\s;#-][^\s;#]*$/.test(key.trim())) {
      throw refuse(`expected NAME = VALUE on one line, not: ${excerpt(statement)}`);
    }
    if (mayHoldComment(rawValue)) {
      throw refuse('put a comment on a line of its own, or quote the ; or # if the value holds it');
    }
    const value = decodeValue(rawValue.trim());
    if (section === 'targets' && isOneOf(SCALARS, name) && !value.startsWith('-') && value) {
      throw refuse(`${name} is a variable; move it above [${section}]`);
    }
    if (section) variables[section].set(name, value);
    else if (/^chainloaders(\[\])?$/.test(name)) {
      variables.chainloaders = chainloaders;
      if (value) chainloaders.push(value);
    } else if (isOneOf(SCALARS, name)) variables[name] = value;
    else {
      const advice = suggestion(name, SCALARS) || '; a target belongs under [targets]';
      throw refuse(`unknown variable ${excerpt(name)}${advice}`);
    }
  }
}
