// The one place where users' text files are decoded. Only a byte-order mark says how.

const ENCODING_OF_MARK: Readonly<Record<string, string>> = { fffe: 'utf-16le', feff: 'utf-16be' };

/**
 * UTF-8 with LF line ends and no mark. Unless the file is UTF-16, all its other bytes stay, since a
 * heredoc or an sh string may hold any.
 */
export function normaliseText(bytes: Buffer): Buffer {
  const encoding = ENCODING_OF_MARK[bytes.toString('hex', 0, 2)];
  const utf8 = encoding ? Buffer.from(new TextDecoder(encoding).decode(bytes)) : bytes;
  const text = utf8.toString('latin1').replace(/^\xef\xbb\xbf/, '');
  // Beside LF, a CR that stands alone is content, such as a key to type.
  const lineEnd = text.includes('\n') ? /(?<!\r)\r+(\n|$)/g : /\r/g;
  return Buffer.from(text.replace(lineEnd, '\n'), 'latin1');
}

/** Bytes of a legacy code page become U+FFFD, which callers refuse wherever it would matter. */
export function decodeText(bytes: Buffer): string {
  return normaliseText(bytes).toString('utf8');
}
