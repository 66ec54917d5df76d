// Ends the turn of a holder whose connection has gone silent, but only while someone waits. sshd
// cannot do it: it knows of no queue, and sends no keep-alive while it has output to send.
import { setTimeout as sleep } from 'node:timers/promises';
import { ownConnection } from '../account/connection.ts';
import { readTraffic, type Traffic } from '../account/tcp-traffic.ts';
import { listSessions, tellSessions } from '../queue/sessions.ts';
import type { Turn } from '../queue/turn.ts';

/** It leaves time to end the console within the minute that the manual promises. */
const SILENT_SECONDS = 54;
/** A client with nothing to say is silent too. It must also have left sshd unanswered this long. */
const UNANSWERED_MS = 15_000;
/** From here on, output is held back, so that sshd sends a keep-alive. Any client answers that. */
const ASK_AFTER_MS = 33_000;
/** A little less than ClientAliveInterval in units/sshd.conf, and more than twice that. */
const KEEP_ALIVE_MS = { soonest: 1500, latest: 5000 };
const LOOK_EVERY_MS = 400;

const written = ({ delivered, pending }: Traffic): number => delivered + pending;

function releaseOutput(): void {
  process.stdout.uncork();
  process.stderr.uncork();
}

class SilenceWatch {
  private isWatching = false;
  private isLost = false;
  /** False once sshd has been seen not to send any, after which no output is held back. */
  private hasKeepAlives = true;

  constructor(private readonly turn: Turn) {
    turn.on('waiter', () => {
      void this.watch();
    });
    turn.on('insist', (waiter) => this.isLost && this.end(waiter));
    // The reason for the end must not wait for the next look at the connection.
    void turn.presence.ended.then(releaseOutput);
  }

  private get isWanted(): boolean {
    return this.turn.nextUser !== undefined && !this.turn.presence.signal.aborted;
  }

  async watch(): Promise<void> {
    if (this.isWatching) return;
    this.isWatching = true;
    while (this.isWanted) {
      // Most turns that someone waits for are short, and are spared the process.
      await sleep(LOOK_EVERY_MS * 5);
      const traffic = this.isWanted ? await readTraffic() : undefined;
      if (traffic && traffic.silentMs >= ASK_AFTER_MS) await this.awaitAnswer(traffic);
      else await sleep(ASK_AFTER_MS - (traffic?.silentMs ?? 0) - LOOK_EVERY_MS * 5);
    }
    this.isWatching = false;
  }

  /** Resolves when the client has spoken, or nothing shows that it should have. */
  private async awaitAnswer(first: Traffic): Promise<void> {
    if (this.hasKeepAlives) for (const stream of [process.stdout, process.stderr]) stream.cork();
    const began = Date.now();
    let last = first;
    let writtenAt = began;
    let deliveredAt = began;
    let askedAt = Infinity;
    while (this.isWanted) {
      await sleep(LOOK_EVERY_MS);
      const traffic = await readTraffic();
      const now = Date.now();
      if (!traffic || traffic.silentMs < last.silentMs) break;
      if (written(traffic) > written(last)) {
        // However late the first look comes, it may see output from before we held that back.
        const isKeepAlive =
          this.hasKeepAlives && last !== first && now - writtenAt >= KEEP_ALIVE_MS.soonest;
        if (isKeepAlive) askedAt = Math.min(askedAt, now);
        writtenAt = now;
      }
      if (traffic.pending === 0 || traffic.delivered > last.delivered) deliveredAt = now;
      last = traffic;
      const unansweredMs = now - Math.min(askedAt, deliveredAt);
      const isOverdue =
        now - Math.min(writtenAt, began + KEEP_ALIVE_MS.soonest) >= KEEP_ALIVE_MS.latest;
      if (unansweredMs === 0 && isOverdue) {
        this.hasKeepAlives = false;
        break;
      }
      this.isLost = unansweredMs >= UNANSWERED_MS && traffic.silentMs >= SILENT_SECONDS * 1000;
      this.turn.noteOverdue('silence', this.isLost);
    }
    this.isLost = false;
    this.turn.noteOverdue('silence', false);
    releaseOutput();
  }

  private end(waiter: string): void {
    const cause = `your connection was silent for ${SILENT_SECONDS} s and ${waiter} is waiting`;
    const reason = `your session was ended: ${cause}`;
    this.turn.presence.end(reason);
    // An upload that has joined the turn would keep the board for as long as it hangs.
    const joined = listSessions().filter(
      ({ kind, parent }) => kind === 'joined' && parent === ownConnection().parent,
    );
    void tellSessions(joined, { type: 'end', reason });
  }
}

export function endWhenSilent(turn: Turn): void {
  if (process.env.SSH_CONNECTION) void new SilenceWatch(turn).watch();
}
