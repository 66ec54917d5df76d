// Finds the public keys in text as people send it: wrapped, joined, or in PuTTY's RFC 4716 form.
import { Failure } from '../../text/failure.ts';
import { excerpt } from '../../text/printable.ts';
import { KEY_TYPE } from './key-type.ts';
import { checkKey, lacksFields, type PublicKey, typeInside } from './public-key.ts';

const KEY_START = new RegExp(`^(${KEY_TYPE.source})(?: |$)`);
const KEY_ANYWHERE = new RegExp(`${KEY_TYPE.source}(?: AAAA|$)`);
const JOINED_KEY = new RegExp(`${KEY_TYPE.source} AAAA`);
const PRIVATE_KEY = /PRIVATE KEY ?-{4}|PuTTY-User-Key-File-/;
const BASE64 = /^[A-Za-z0-9+/]*={0,2}$/;
const BLOCK_BEGIN = '---- BEGIN SSH2 PUBLIC KEY ----';
const BLOCK_END = '---- END SSH2 PUBLIC KEY ----';
const MAX_KEY_CHARACTERS = 6000;
const MAX_COMMENT_CHARACTERS = 100;

interface KeyTextLine {
  readonly number: number;
  readonly text: string;
}

export class KeyTextFailure extends Failure {
  constructor(
    readonly line: number,
    readonly reason: string,
  ) {
    super(`line ${line}: ${reason}`);
  }
}

export function startsWithKey(text: string): boolean {
  return KEY_START.test(text.slice(0, 100).replace(/\s/, ' ')) || text.startsWith(BLOCK_BEGIN);
}

/** The lines that are neither empty nor comments, reversed so that `pop` gives the next. */
function stackOfLines(text: string): KeyTextLine[] {
  const lines = text.split('\n').map((line, index) => ({
    number: index + 1,
    text: line.replace(/[\s\u200b]+/g, ' ').trim(),
  }));
  return lines.filter(({ text }) => text !== '' && !text.startsWith('#')).reverse();
}

function takeBlock(lines: KeyTextLine[]): PublicKey {
  let [base64, headers] = ['', ''];
  for (let line = lines.pop(); line?.text !== BLOCK_END; line = lines.pop()) {
    if (!line) throw new Failure(`the key is cut off: "${BLOCK_END}" is missing`);
    if (headers.endsWith('\\') || line.text.includes(':')) headers += `\n${line.text}`;
    else base64 += line.text;
  }
  const type = typeInside(base64);
  if (
    !BASE64.test(base64) ||
    base64.length > MAX_KEY_CHARACTERS ||
    !KEY_START.test(`${type} AAAA`)
  ) {
    throw new Failure('the key is damaged; export it again');
  }
  const comment = /^Comment: ?"?(.*?)"?$/im.exec(headers.replaceAll('\\\n', ''))?.[1] ?? '';
  return { type, base64, comment };
}

/** A mail client may have moved the comment, or the end of it, to a line of its own. */
function isStrayComment({ text }: KeyTextLine): boolean {
  return !KEY_TYPE.test(text) && !/^(----|ssh-|ecdsa-|sk-)|AAAA|[\w+/]{40}/.test(text);
}

function takeOneLiner(type: string, first: KeyTextLine, lines: KeyTextLine[]): PublicKey {
  let [base64, rest] = ['', first.text.slice(type.length + 1)];
  let last = first;
  for (;;) {
    // Files that lack a final newline run together when they are joined.
    const joined = JOINED_KEY.exec(rest)?.index;
    if (joined !== undefined) lines.push({ number: last.number, text: rest.slice(joined) });
    rest = rest.slice(0, joined);
    const [word = ''] = rest.split(' ', 1);
    if (!BASE64.test(word) || base64.length + word.length > MAX_KEY_CHARACTERS) {
      throw new Failure('the key is cut off or damaged; copy all of the .pub file');
    }
    base64 += word;
    rest = rest.slice(word.length + 1);
    const next = lines.at(-1);
    if (rest !== '' || !next || startsWithKey(next.text)) break;
    if (!lacksFields(type, base64) && !/^==?( |$)/.test(next.text)) break;
    [last, rest] = [next, next.text];
    lines.pop();
  }
  const next = lines.at(-1);
  if (next?.number === last.number + 1 && isStrayComment(next)) rest += ` ${lines.pop()?.text}`;
  return { type, base64, comment: rest };
}

function takeKey(first: KeyTextLine, lines: KeyTextLine[]): PublicKey {
  if (first.text === BLOCK_BEGIN) return takeBlock(lines);
  const type = KEY_START.exec(first.text)?.[1];
  if (type) return takeOneLiner(type, first, lines);
  const start = KEY_ANYWHERE.exec(first.text)?.index;
  if (start) {
    const options = excerpt(first.text.slice(0, start).trim(), 40);
    throw new Failure(`the key has options or other text before it (${options}); remove that`);
  }
  throw new Failure(
    `"${excerpt(first.text, 30)}" is not an SSH public key; give a file such as id_ed25519.pub`,
  );
}

function tidyComment(comment: string): string {
  const visible = comment.slice(0, MAX_COMMENT_CHARACTERS).replace(/[\p{C}\ufffd]/gu, '?');
  return visible.trim();
}

/** Returns at least one key, each of which sshd accepts. */
export async function readKeyText(text: string): Promise<PublicKey[]> {
  if (PRIVATE_KEY.test(text)) {
    throw new Failure('this is a private key, which must stay secret; give the .pub file instead');
  }
  const lines = stackOfLines(text);
  if (lines.length === 0) throw new Failure('there is no key; give a file such as id_ed25519.pub');
  const keys: PublicKey[] = [];
  for (let first = lines.pop(); first; first = lines.pop()) {
    try {
      const { type, base64, comment } = takeKey(first, lines);
      keys.push({ type, base64: await checkKey(type, base64), comment: tidyComment(comment) });
    } catch (error) {
      throw error instanceof Failure ? new KeyTextFailure(first.number, error.message) : error;
    }
  }
  return keys;
}
