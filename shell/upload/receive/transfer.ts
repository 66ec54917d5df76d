// One run of rsync into an empty folder of the connection's stage. It starts without the board.
import { mkdirSync } from 'node:fs';
import { within } from '../../../process/deadline.ts';
import { describeExit } from '../../../process/exit.ts';
import { type Subprocess, startSubprocess } from '../../../process/subprocess.ts';
import { signalProcess } from '../../../process/proc.ts';
import { toolEnvironment } from '../../../process/tool.ts';
import { Failure } from '../../../text/failure.ts';
import type { Caller } from '../../account/caller.ts';
import type { ShellConfig } from '../../account/config.ts';
import type { Presence } from '../../account/presence.ts';
import { formatBytes } from '../../account/quantities.ts';
import { removeTree } from '../disk/move.ts';
import { diskShortage } from '../disk/space.ts';
import { openTftproot } from '../disk/tftproot.ts';
import { sizeOf } from '../disk/tree.ts';
import { isLabArea, withAreaLocked } from '../store/area.ts';
import { freeDisk } from '../store/evict.ts';
import { noteVisit } from '../store/users.ts';
import { isFromRsync3 } from './arguments.ts';
import { prepareBasis } from './basis.ts';
import { hasRoomForWaiters, listArriving, overLimit, requireFewFiles } from './room.ts';
import { learnFromUpload, planSearch, readLineRecord } from './search.ts';
import { BASIS, makeStage, partPath, removeInBackground, sweepStages } from './stage-folder.ts';
import { type DiskVersion, reuseDisk, recordDisk } from './unchanged.ts';
import { vetReceived } from './vet.ts';

const MEASURE_EVERY_MS = 100;
/** rsync's "some files vanished on the sender": those that came are whole. */
const STATUS_VANISHED = 24;
/** --chmod keeps all that arrives readable, so that all of it is counted. */
const GUARDS = ['--munge-links', '--no-super', '--chmod=u+rw,Du+x,ug-s', '--ignore-times'];

export class Transfer {
  /** One level down, because `rsync -a dir/` sets the mode of the folder that it receives into. */
  readonly files: string = partPath('files');
  /** A line for each entry that was left out. Set once the transfer is over. */
  private skipped?: string[];
  private subprocess?: Subprocess;
  private learn?: () => Promise<void>;

  constructor(
    private readonly options: readonly string[],
    private readonly caller: Caller,
    private readonly config: ShellConfig,
    private readonly disk?: DiskVersion,
  ) {
    // A tftproot that cannot be used is reported before anything is sent.
    if (!isLabArea()) openTftproot();
    sweepStages();
    makeStage();
    removeTree(partPath());
    for (const folder of [partPath(), this.files]) mkdirSync(folder, { mode: 0o700 });
    noteVisit(caller);
  }

  get isOver(): boolean {
    return this.skipped !== undefined;
  }

  /** Resolves to false, with rsync paused, when those who wait have used up their room. */
  async runAhead(presence: Presence): Promise<boolean> {
    const hasRoom = (): boolean => hasRoomForWaiters(this.config.uploadLimitBytes);
    if (hasRoom() && (await this.runWhile(presence, hasRoom))) return true;
    this.signal('SIGSTOP');
    return false;
  }

  /** For the holder, who may push others' files off a full disk. Resolves to the lines to tell. */
  async finish(presence: Presence, onProgress: () => void = () => {}): Promise<string[]> {
    const makeRoom = async (): Promise<true> => {
      onProgress();
      if (diskShortage(this.files) > 0) {
        await withAreaLocked(() => freeDisk(this.files, this.caller.name));
      }
      return true;
    };
    if (!this.isOver && (await makeRoom())) await this.runWhile(presence, makeRoom);
    return this.skipped ?? [];
  }

  async discard(): Promise<void> {
    // After a TERM, rsync would tell its client to quit before our reason has reached it.
    if (!this.isOver) this.signal('SIGKILL');
    await this.subprocess?.end();
    removeInBackground([partPath(BASIS)]);
    removeTree(partPath());
  }

  private signal(signal: NodeJS.Signals): void {
    if (this.subprocess?.child.pid) signalProcess(-this.subprocess.child.pid, signal);
  }

  private start(): Subprocess {
    const { name, from } = this.caller;
    const plan = planSearch(readLineRecord(name), from, this.options);
    const { sources, folders } = prepareBasis(name, this.config, plan.wholeFiles);
    // The protocol of the portable openrsync allows only one folder.
    const basis = isFromRsync3(this.options) ? folders : folders.slice(-1);
    const ours = [...plan.options, ...GUARDS, ...basis.map((folder) => `--copy-dest=${folder}`)];
    // A shown file's access time says that the board has fetched it. A shared basis may hold files
    // of root's, which only their owner may open so.
    if (this.config.hasPrivateUploads) ours.push('--open-noatime');
    if (this.disk && reuseDisk(name, this.disk, sources, this.files))
      ours.push('--ignore-existing');
    const command = ['rsync', '--server', ...this.options, ...ours, '.', '.'];
    const startTime = performance.now();
    this.learn = () => {
      const seconds = (performance.now() - startTime) / 1000;
      return learnFromUpload(this.caller, { received: this.files, sources, plan, seconds });
    };
    return startSubprocess(command, { cwd: this.files, env: toolEnvironment(), stdio: 'inherit' });
  }

  /** Asks `mayGoOn` whenever more has arrived. Resolves to whether the transfer is over. */
  private async runWhile(
    presence: Presence,
    mayGoOn: () => boolean | Promise<boolean>,
  ): Promise<boolean> {
    const limit = this.config.uploadLimitBytes;
    this.signal('SIGCONT');
    const end = Promise.race([(this.subprocess ??= this.start()).exit, presence.ended]);
    for (let received = 0; ;) {
      const exit = await within(MEASURE_EVERY_MS, end);
      presence.signal.throwIfAborted();
      const arriving = listArriving();
      requireFewFiles(arriving.length);
      const size = sizeOf(arriving);
      if (size > limit) {
        throw overLimit(
          limit,
          `it ${exit?.status === 0 ? 'takes' : 'was stopped at'} ${formatBytes(size)}`,
        );
      }
      if (exit && exit.status !== 0 && exit.status !== STATUS_VANISHED) {
        throw new Failure(`nothing was uploaded: rsync ${describeExit(exit)}`, exit.status);
      }
      if (exit) break;
      if (size !== received && !(await mayGoOn())) return false;
      received = size;
    }
    this.skipped = vetReceived(this.files);
    // The records only save time, so no upload fails for them.
    await this.learn?.().catch(() => {});
    if (this.disk) await recordDisk(this.caller.name, this.disk, this.files).catch(() => {});
    return true;
  }
}
