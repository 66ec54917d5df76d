// The receiving end of scp's own protocol, as `scp -O` and `pscp -scp` speak it. Each line announces
// a file, its times, or the start or end of a folder, and each is answered with one byte.
import { posix } from 'node:path';
import type { Readable, Writable } from 'node:stream';
import { Failure } from '../../../text/failure.ts';
import { excerpt } from '../../../text/printable.ts';
import { type Attributes, type Inbox, ownPathOf } from './inbox.ts';

const ACCEPTED = '\0';
const MAX_LINE_BYTES = 8192;
const ENTRY = /^([CD])([0-7]{4}) (\d{1,15}) (.+)$/s;
const TIMES = /^T(\d{1,12}) \d+ \d+ \d+$/;

export interface ScpTarget {
  /** What the user wrote after the colon. */
  readonly name: string;
  /** Several files are coming. */
  readonly mustBeFolder: boolean;
}

function cutShort(): Failure {
  return new Failure('the connection ended in the middle');
}

class Input {
  private readonly chunks: AsyncIterator<Buffer, undefined>;
  private unread: Buffer = Buffer.alloc(0);

  constructor(stream: Readable) {
    this.chunks = stream[Symbol.asyncIterator]() as AsyncIterator<Buffer, undefined>;
  }

  /** At least one byte. */
  async read(most: number): Promise<Buffer> {
    if (this.unread.length === 0 && !(await this.readMore())) throw cutShort();
    const bytes = this.unread.subarray(0, most);
    this.unread = this.unread.subarray(bytes.length);
    return bytes;
  }

  /** Undefined at the end of the input. */
  async readLine(): Promise<string | undefined> {
    while (!this.unread.includes('\n')) {
      if (this.unread.length > MAX_LINE_BYTES) throw new Failure("this is not scp's protocol");
      if (await this.readMore()) continue;
      if (this.unread.length > 0) throw cutShort();
      return undefined;
    }
    return (await this.read(this.unread.indexOf('\n') + 1)).toString().slice(0, -1);
  }

  private async readMore(): Promise<boolean> {
    const { value } = await this.chunks.next();
    if (value) this.unread = this.unread.length > 0 ? Buffer.concat([this.unread, value]) : value;
    return value !== undefined;
  }
}

async function receiveFile(
  input: Input,
  output: Writable,
  inbox: Inbox,
  { path, size, attributes }: { path: string; size: number; attributes: Attributes },
): Promise<void> {
  const draft = inbox.create(path, attributes, size);
  output.write(ACCEPTED);
  for (let position = 0; position < size;) {
    const bytes = await input.read(size - position);
    await inbox.write(draft, bytes, position);
    position += bytes.length;
  }
  // A sender that could not read all of the file has filled it up with zeros.
  if ((await input.read(1))[0] !== 0) throw new Failure(excerpt((await input.readLine()) ?? ''));
  inbox.keep(draft);
}

/** Resolves when the sender has ended, and all is in the inbox. */
export async function receiveScp(
  stream: Readable,
  output: Writable,
  inbox: Inbox,
  { name: targetName, mustBeFolder }: ScpTarget,
): Promise<void> {
  const input = new Input(stream);
  const target = ownPathOf(targetName);
  if (mustBeFolder || /[/\\]$/.test(targetName)) inbox.requireFolder(target);
  const isIntoFolder = inbox.statsOf(target)?.isDirectory();
  const folders: string[] = [];
  let mtime: number | undefined;

  const pathOf = (name: string): string => {
    // A Windows tool may leave the folders in.
    const last = name.slice(name.lastIndexOf('\\') + 1);
    if (/^(\.\.)?$|\//.test(last)) throw new Failure(`${excerpt(name)} is no name for a file`);
    const folder = folders.at(-1) ?? (isIntoFolder ? target : undefined);
    if (folder === undefined) return target;
    return posix.join('/', folder, ownPathOf(`./${last}`)).slice(1);
  };

  output.write(ACCEPTED);
  for (let line; (line = await input.readLine()) !== undefined;) {
    // The sender has shown its user what it could not read, and goes on with the rest.
    if (line.startsWith('\x01')) continue;
    const [, kind, mode = '', size, name = ''] = ENTRY.exec(line) ?? [];
    const [, time] = TIMES.exec(line) ?? [];
    if (kind === 'C') {
      const attributes = { mode: parseInt(mode, 8), mtime };
      await receiveFile(input, output, inbox, {
        path: pathOf(name),
        size: Number(size),
        attributes,
      });
    } else if (kind === 'D') {
      const path = pathOf(name);
      if (path !== '') inbox.makeFolder(path);
      folders.push(path);
    } else if (line === 'E' && folders.length > 0) {
      folders.pop();
    } else if (time === undefined) {
      throw new Failure(`this is not scp's protocol: ${excerpt(line)}`);
    }
    mtime = time === undefined ? undefined : Number(time);
    output.write(ACCEPTED);
  }
  if (folders.length > 0) throw cutShort();
}
