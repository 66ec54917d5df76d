// Uploads over one connection: into our stage on the server while we wait, and the rest in our turn.
import { COMMAND, OVER_UPLOAD_LIMIT } from '../../../shell/protocol.ts';
import { formatBytes } from '../../../text/bytes.ts';
import { shellQuote } from '../../../text/shell-quote.ts';
import { usageError } from '../../runtime/exit-status.ts';
import type { FileSet } from '../../script/files.ts';
import { sendFiles, sizeOfSets, UploadFailure } from '../deploy/rsync.ts';
import type { Link } from './link/link.ts';
import { RemoteFailure } from './link/remote-failure.ts';
import type { RemoteTurn } from './turn/turn.ts';

/** Each of these would make rsync send options that a lab's shell refuses. */
const RSYNC_VARIABLES = {
  RSYNC_PROTECT_ARGS: '0',
  RSYNC_OLD_ARGS: undefined,
  RSYNC_ICONV: undefined,
  RSYNC_PARTIAL_DIR: undefined,
};

interface HeadStart {
  readonly sets: readonly FileSet[];
  readonly sent: Promise<void>;
  failure?: unknown;
}

function without(sent: readonly FileSet[], sets: readonly FileSet[]): FileSet[] {
  return sets.flatMap(({ folder, files, version }) => {
    const known = new Set(sent.flatMap((set) => (set.folder === folder ? set.files : [])));
    const rest = files.filter((file) => !known.has(file));
    return rest.length > 0 ? [{ folder, files: rest, version }] : [];
  });
}

/** The refusal comes by rsync while the files travel, or by the session once they are there. */
function isOverLimit(error: unknown): error is UploadFailure | RemoteFailure {
  const isRefusal = error instanceof UploadFailure || error instanceof RemoteFailure;
  return isRefusal && error.reason.startsWith(OVER_UPLOAD_LIMIT);
}

/** A disk's free room is zeros, which need neither travel nor be stored. */
function stageFlags({ files: [file], version }: FileSet): string[] {
  if (!version) return [`--rsync-path=${COMMAND.stage}`];
  return [`--rsync-path=${COMMAND.stage} --disk=${file}:${version}`, '-Sz', '--compress-level=1'];
}

export class Uploader {
  private headStart?: HeadStart;

  constructor(
    private readonly link: Link,
    private readonly userFlags: readonly string[],
  ) {}

  /**
   * Never rejects, since a shell that has no stage refuses this. `deliver` sends the files again,
   * and reports what is really wrong.
   */
  async startEarly(sets: readonly FileSet[]): Promise<void> {
    const headStart = (this.headStart = this.extend(this.headStart, sets));
    await headStart.sent.catch((error: unknown) => (headStart.failure = error));
  }

  /** Resolves when the board has these files. Call it in our turn. */
  async deliver(
    sets: readonly FileSet[],
    turn: RemoteTurn,
    images?: readonly string[],
  ): Promise<void> {
    try {
      await this.sendAndInstall(sets, turn, images);
    } catch (error) {
      if (!isOverLimit(error)) throw error;
      throw usageError(
        `cannot upload ${formatBytes(sizeOfSets(sets))} to ${this.link.name}: ${error.reason}`,
      );
    }
  }

  private async sendAndInstall(
    sets: readonly FileSet[],
    turn: RemoteTurn,
    images?: readonly string[],
  ): Promise<void> {
    // With no files this only waits for the console to settle, and a console may end at once.
    if (sets.length === 0) return turn.install?.().catch(() => {});
    if (!turn.install) return turn.whileConnected(this.send(sets, 'board'));
    const { failure } = this.headStart ?? {};
    // Sending it all again would only keep the board from others.
    if (isOverLimit(failure)) throw failure;
    const early = failure ? undefined : this.headStart;
    await turn.whileConnected(this.extend(early, sets).sent);
    this.headStart = undefined;
    await turn.install(images);
  }

  /** Stages those of `sets` that `earlier` has not, after it. */
  private extend(earlier: HeadStart | undefined, sets: readonly FileSet[]): HeadStart {
    const rest = without(earlier?.sets ?? [], sets);
    const sendRest = (): Promise<void> => this.send(rest, 'stage');
    const sent = earlier ? earlier.sent.then(sendRest) : sendRest();
    return { sets: [...(earlier?.sets ?? []), ...rest], sent };
  }

  private async send(sets: readonly FileSet[], to: 'stage' | 'board'): Promise<void> {
    for (const set of sets) await this.sendSet(set, to);
  }

  private sendSet(set: FileSet, to: 'stage' | 'board'): Promise<void> {
    const receiver = to === 'stage' ? stageFlags(set) : [];
    const upload = {
      name: this.link.name,
      // The control socket alone decides where a session goes, so the host's name is only a label.
      destination: 'board:',
      flags: ['-e', shellQuote(this.link.sessionCommand), ...receiver],
      isMadeReadable: to === 'stage',
      variables: RSYNC_VARIABLES,
    };
    return sendFiles(this.link.scope, [set], upload, this.userFlags);
  }
}
