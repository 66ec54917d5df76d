// The log of a turn, which is also its user's last session. It is saved from memory in the
// background, so a slow or full disk never stalls the console.
import { replaceFile } from '../../files/replace-file.ts';
import type { ShellConfig } from '../account/config.ts';
import { stampOf } from '../account/turns.ts';
import type { Turn } from '../queue/turn.ts';
import { lastSessionPath, makeRoomForLogs, turnLogPath } from './log-folders.ts';
import type { RecentOutput } from './recent-output.ts';

const SAVE_EVERY_MS = 1000;

export class SessionLog {
  private timer?: NodeJS.Timeout;
  private saving: Promise<void> = Promise.resolve();
  private readonly paths: readonly string[];
  private readonly maxBytes: number;

  constructor(
    { caller, since }: Turn,
    private readonly recent: RecentOutput,
    { logBytes, logLimitBytes }: ShellConfig,
  ) {
    this.paths = [turnLogPath(stampOf(since.getTime()), caller.name), lastSessionPath(caller.name)];
    this.maxBytes = Math.min(logBytes, Math.floor(logLimitBytes / this.paths.length));
    if (logBytes > 0) this.saving = makeRoomForLogs(this.maxBytes, logLimitBytes).catch(() => {});
  }

  saveSoon(): void {
    this.timer ??= setTimeout(() => {
      void this.save();
    }, SAVE_EVERY_MS);
  }

  save(): Promise<void> {
    clearTimeout(this.timer);
    return (this.saving = this.saving.then(() => this.write()));
  }

  private async write(): Promise<void> {
    this.timer = undefined;
    if (this.maxBytes === 0) return;
    const content = this.recent.last(this.maxBytes);
    const how = { mode: 0o600, draftName: 'draft' };
    // A full disk costs the log, not the session.
    await Promise.allSettled(this.paths.map((path) => replaceFile(path, content, how)));
  }
}
