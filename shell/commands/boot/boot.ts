// boot FILE... [OPTION]... [-- ARGUMENTS]
// For a user who has nothing but ssh: our own client boots their files, from the server.
import { mkdirSync, rmSync, statSync } from 'node:fs';
import { hostname, userInfo } from 'node:os';
import { basename, join } from 'node:path';
import { ownProgram } from '../../../process/installation.ts';
import { causeOf, Failure } from '../../../text/failure.ts';
import { fromBootArguments } from '../../account/from-boot.ts';
import { formatBytes } from '../../account/quantities.ts';
import { linkOrCopy, removeTree } from '../../upload/disk/move.ts';
import { findOwnFiles, type OwnFile } from '../../upload/own/files.ts';
import { makeStage } from '../../upload/receive/stage-folder.ts';
import { withAreaLocked } from '../../upload/store/area.ts';
import { finishCommit } from '../../upload/store/commit.ts';
import type { Request } from '../command.ts';
import { runClient } from './client.ts';
import { type BootLine, readBootLine, STATUS_USAGE, STDIN } from './command-line.ts';

/** The client copies each file, and no bootloader has room for a larger one. */
const MAX_FILE_BYTES = 1 << 30;
const QUOTING = `ssh drops quotes, so write a text with spaces as --exiton="'two words'"`;

/** Any bootloader can fetch it, and nothing takes it for an option. */
function plainName(name: string, taken: readonly string[]): string {
  let plain = basename(name)
    .slice(-100)
    .replace(/^\W|[^\w.+-]/g, '_');
  while (taken.includes(plain)) plain = `_${plain}`;
  return plain;
}

/** Gives the client links to the named files, which no later upload changes, and to nothing else. */
class BootFolder {
  readonly path = join(makeStage(), `boot-${process.pid}`);
  readonly files = join(this.path, 'files');
  private fromStdin?: Promise<OwnFile>;

  constructor(
    private readonly request: Request,
    private readonly line: BootLine,
  ) {
    removeTree(this.path);
    mkdirSync(this.path, { mode: 0o700 });
    mkdirSync(this.files);
  }

  /** Resolves to their names in `files`. Each call takes the latest upload. */
  async fill(): Promise<string[]> {
    const { files } = this.line;
    const received = files.includes(STDIN) ? [await (this.fromStdin ??= this.receive())] : [];
    // Otherwise a turn that begins could put its user's file in the place of a common one.
    return withAreaLocked(async () => {
      await finishCommit();
      const names: string[] = [];
      for (const file of [...received, ...(await this.findStored())])
        names.push(this.link(file, names));
      return names;
    });
  }

  private async receive(): Promise<OwnFile> {
    const path = join(this.path, 'stdin');
    await (await import('../uploads/receive.ts')).receiveStream(this.request, process.stdin, path);
    return { name: 'stdin', path };
  }

  private async findStored(): Promise<OwnFile[]> {
    const { files, mayHaveLostQuotes } = this.line;
    const names = files.filter((name) => name !== STDIN);
    return findOwnFiles(this.request.caller.name, names).catch((error: unknown) => {
      throw mayHaveLostQuotes ? new Failure(`${causeOf(error)}; ${QUOTING}`, STATUS_USAGE) : error;
    });
  }

  private link({ name, path }: OwnFile, taken: readonly string[]): string {
    const stats = statSync(path);
    if (stats.size > MAX_FILE_BYTES) {
      const limit = formatBytes(MAX_FILE_BYTES);
      throw new Failure(`${name} is too large to boot; the limit is ${limit}`, STATUS_USAGE);
    }
    const plain = plainName(name, taken);
    const link = join(this.files, plain);
    rmSync(link, { force: true });
    linkOrCopy(Buffer.from(path), Buffer.from(link), stats);
    return plain;
  }
}

export async function run(request: Request): Promise<number> {
  const line = readBootLine(request.line);
  const { options, files, args } = line;
  if (files.length === 0) throw new Failure(`usage: ${request.usage}`, STATUS_USAGE);
  const readsStdin = files.includes(STDIN);
  if (readsStdin && process.stdin.isTTY) {
    const cure = 'write ssh ACCOUNT@SERVER boot - <FILE, without -t';
    throw new Failure(`a terminal cannot carry an image; ${cure}`, STATUS_USAGE);
  }
  const folder = new BootFolder(request, line);
  const order = {
    account: `${userInfo().username}@${hostname()}`,
    shell: [...ownProgram('novaboot-shell'), ...fromBootArguments(request.caller)],
    options,
    args,
  };
  try {
    const place = { folder: folder.files, temporaryFolder: folder.path, hasKeyboard: !readsStdin };
    return await runClient(order, place, () => folder.fill());
  } finally {
    removeTree(folder.path);
  }
}
