// --get of a folder as one stream, which `get_tree` of board-get.sh prints. The files wait under
// numbers until all have come, and only then do the board's names count.
import { closeSync, mkdtempSync, openSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { causeOf, Failure } from '../../../text/failure.ts';
import { ExitStatus, statusOf } from '../../runtime/exit-status.ts';
import type { Progress } from '../../runtime/progress.ts';
import { randomToken } from '../agent/quoting.ts';
import { receive } from './channels.ts';
import type { FileTransfer } from './fast-way.ts';
import { entriesOf, placeEntries } from './get-entries.ts';
import { cannotWrite, makeLocalFolder, placeLocalFile } from './local-files.ts';
import { MarkCutter } from './marks.ts';

/** What is no file, the files' names, and their modes. */
const LISTS = 3;
const MOST_LIST_BYTES = 256 << 20;

class Arrivals {
  readonly cutter: MarkCutter;
  private readonly lists: Buffer[][] = Array.from({ length: LISTS }, () => []);
  private listBytes = 0;
  private drafts?: string;
  private open?: { readonly index: number; readonly descriptor: number };

  constructor(
    private readonly top: string,
    mark: string,
  ) {
    this.cutter = new MarkCutter(mark, (bytes, marks) => {
      try {
        this.add(bytes, marks);
      } catch (error) {
        throw cannotWrite(top, error);
      }
    });
  }

  list(index: number): Buffer {
    return Buffer.concat(this.lists[index] ?? []);
  }

  draftOf(index: number): string {
    if (!this.drafts) makeLocalFolder(this.top);
    this.drafts ??= mkdtempSync(join(this.top, '.novaboot-'));
    return join(this.drafts, String(index));
  }

  closeFile(): void {
    if (this.open) closeSync(this.open.descriptor);
    this.open = undefined;
  }

  discard(): void {
    this.closeFile();
    if (this.drafts) rmSync(this.drafts, { recursive: true, force: true });
  }

  private add(bytes: Buffer, marks: number): void {
    const index = marks - LISTS;
    if (index < 0) {
      this.lists[marks]?.push(Buffer.from(bytes));
      if ((this.listBytes += bytes.length) > MOST_LIST_BYTES) throw garbled();
      return;
    }
    if (this.open?.index !== index) this.closeFile();
    this.open ??= { index, descriptor: openSync(this.draftOf(index), 'wx', 0o600) };
    writeFileSync(this.open.descriptor, bytes);
  }
}

function garbled(): Failure {
  return new Failure("the board's list of files does not fit the files", ExitStatus.commandFailed);
}

/** In the lists, the mark's own file comes first, and after each of the others. */
function withoutMarks(list: Buffer, separator: string): string[] {
  return list
    .toString('latin1')
    .split(separator)
    .slice(0, -1)
    .filter((_, index) => index % 2 === 1);
}

/** Resolves to false if the board lacks the means, and so has sent no file. $a is the folder. */
export async function getTree(
  transfer: FileTransfer,
  top: string,
  leaveOut: (path: string) => void,
  progress: Progress,
): Promise<boolean> {
  const { agent } = transfer;
  const mark = randomToken() + randomToken();
  const arrivals = new Arrivals(top, `${mark}\n`);
  const { cutter } = arrivals;
  const onData = (bytes: Buffer): void => {
    cutter.push(bytes);
    progress.add(bytes.length);
  };
  try {
    await receive(transfer, { code: `get_tree "$a" ${mark}`, isInPieces: true, onData });
    arrivals.closeFile();
    const names = withoutMarks(arrivals.list(1), '\0');
    const modes = withoutMarks(arrivals.list(2), '\n');
    if (modes.length !== names.length || cutter.marks !== LISTS + names.length) throw garbled();
    const others = entriesOf(arrivals.list(0));
    const files = entriesOf(Buffer.from(names.map((name) => `f${name}\0`).join(''), 'latin1'));
    await placeEntries(top, [...others, ...files], leaveOut, (local, _, at) => {
      const index = at - others.length;
      return placeLocalFile(arrivals.draftOf(index), local, parseInt(modes[index] ?? '', 8));
    });
    return true;
  } catch (error) {
    const isRefusal = statusOf(error) === ExitStatus.commandFailed && !agent.isBusy;
    if (!isRefusal || !agent.isThere || cutter.marks >= LISTS) throw error;
    agent.console.raw.scope.io.say(`fetching file by file: ${causeOf(error)}`);
    return false;
  } finally {
    arrivals.discard();
  }
}
