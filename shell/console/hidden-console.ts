// The console of a board that still runs another user's system. Until the board is reset, its
// output is dropped and typed bytes are held back. If the client asks for no reset, we do it.
import { PassThrough, Transform } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import type { ConnectedJob } from '../../process/piped-job.ts';
import { causeOf } from '../../text/failure.ts';
import type { ActionOutput } from '../account/action.ts';
import type { ShellConfig } from '../account/config.ts';
import { enclosingTurn } from '../account/connection.ts';
import { isBeingReset, readLastUser } from '../lease/last-user.ts';
import type { Lease } from '../lease/lease.ts';
import { LOOK_EVERY_MS, resetFor } from './handover.ts';
import { OldOutput } from './old-output.ts';

/** How long a client may pause between the steps of a boot. We cannot see run_novaboot's upload. */
const PATIENCE_MS = enclosingTurn ? 30_000 : 5000;
/** A boot goes on sooner than this, and is spared the notice. */
const NOTICE_MS = 2000;

export class HiddenConsole {
  private readonly old: OldOutput;
  private readonly typed = new PassThrough();
  private job?: ConnectedJob;
  private isEnded = false;
  private watching?: Promise<void>;

  constructor(
    private readonly config: ShellConfig,
    private readonly lease: Lease,
    private readonly resetOutput?: ActionOutput,
  ) {
    this.old = new OldOutput(config.targetConfig.toString());
  }

  /** Gives the job as the user may have it. */
  readonly wrap = (job: ConnectedJob): ConnectedJob => {
    this.job = job;
    const output = new Transform({
      transform: (chunk: Buffer, _encoding, done) => {
        this.review();
        const shown = this.old.filter(chunk);
        this.release();
        done(null, shown.length > 0 ? shown : undefined);
      },
      flush: (done) => {
        const tellCause = ({ status }: { status: number }): void => {
          const isCause = status > 0 && !this.old.isOver && !this.isEnded;
          done(null, isCause ? Buffer.from(`${this.old.lastLine}\n`, 'latin1') : undefined);
        };
        job.exit.then(tellCause, () => done());
      },
    });
    this.watching = this.resetIfNobodyDoes().catch((error: unknown) => {
      this.lease.presence.end(`cannot clear the last user's system: ${causeOf(error)}`);
    });
    const end = async (): Promise<void> => {
      this.isEnded = true;
      // The board stays ours until a reset that has begun is over.
      await Promise.all([job.end(), this.watching]);
    };
    return { ...job, input: this.typed, output: job.output.pipe(output), end };
  };

  /** Returns true while a reset runs, in this shell or in one that has joined the turn. */
  private review(): boolean {
    if (this.old.isOver) return false;
    const last = readLastUser();
    const isResetting = isBeingReset(last);
    if (last?.state === 'own') this.old.noteReset();
    else this.old.noteResetting(isResetting);
    return isResetting || last?.state === 'own';
  }

  private release(): void {
    if (!this.old.isOver || !this.job) return;
    this.typed.pipe(this.job.input);
    this.job = undefined;
  }

  private async resetIfNobodyDoes(): Promise<void> {
    const { config, lease } = this;
    let busyAt = Date.now();
    let hasTold = false;
    while (!this.old.isOver && !this.isEnded) {
      if (this.review()) busyAt = Date.now();
      const idle = Date.now() - Math.max(busyAt, lease.idleSince);
      if (idle >= PATIENCE_MS) await resetFor(config, lease, this.resetOutput);
      else if (idle >= NOTICE_MS && !hasTold) {
        hasTold = true;
        lease.notify('another user had the board, so you will see it once it has been reset');
      }
      this.release();
      await sleep(LOOK_EVERY_MS);
    }
  }

  get isHidden(): boolean {
    return !this.old.isOver;
  }
}
