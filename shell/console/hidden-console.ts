// The console of a board that still runs another user's system. Until the board is reset, its
// output is dropped and typed bytes are held back. If the client asks for no reset, we do it.
import { PassThrough, Transform } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import type { ConnectedSubprocess } from '../../process/piped-subprocess.ts';
import { toBytes } from '../../text/bytes.ts';
import { causeOf } from '../../text/failure.ts';
import type { ShellConfig } from '../account/config.ts';
import { enclosingTurn } from '../account/connection.ts';
import { isBeingReset, noteUnseenOutput, readLastUser } from '../queue/last-user.ts';
import type { Turn } from '../queue/turn.ts';
import { complaintOfConsole } from './drain.ts';
import { LOOK_EVERY_MS, replaceSystem, runsOwnSystem } from './handover.ts';
import type { ConsoleLine, StartJob } from './line.ts';

/** How long a client may pause between the steps of a boot. We cannot see run_novaboot's upload. */
const PATIENCE_MS = enclosingTurn ? 30_000 : 5000;
/** No client boots through pipes, but reset_cmd may need console_cmd to have started. */
const PATIENCE_ON_PIPES_MS = 500;
/** A boot goes on sooner than this, and is spared the notice. */
const NOTICE_MS = 2000;
const KEPT_CHARACTERS = 1024;
const AWAITED_TEXT = /^--remote-expect(?:-silent)?(?:=|\r?\n)(.+)/gm;
/** A line that loses its power gives a few bytes such as 00 and FF, which nobody misses. */
const TEXT = /[!-~]/;

export class HiddenConsole {
  isHidden = true;
  private readonly typed = new PassThrough();
  private readonly output = new PassThrough();
  private isEnded = false;
  private hasFailed = false;
  /** Clients wait for these before they reset. They are the admin's words, and no secret. */
  private awaited: string[];
  /** The latest output, one character a byte. */
  private recent = '';

  constructor(
    private readonly config: ShellConfig,
    private readonly turn: Turn,
    private readonly line: ConsoleLine,
  ) {
    const options = config.targetConfig.toString();
    this.awaited = [...options.matchAll(AWAITED_TEXT)].map(([, text = '']) => toBytes(text));
  }

  /** Gives the subprocess as the user may have it. */
  async open(start: StartJob): Promise<ConnectedSubprocess> {
    const first = await start();
    const shown = this.reveal(first, start).catch((error: unknown) => {
      this.turn.presence.end(`cannot clear the last user's system: ${causeOf(error)}`);
      return first;
    });
    const end = async (): Promise<void> => {
      this.isEnded = true;
      // The board stays ours until a reset that has begun is over.
      await (await shown).end();
    };
    const exit = shown.then((subprocess) => subprocess.exit);
    return { family: first.family, input: this.typed, output: this.output, exit, end };
  }

  /** Resolves to the subprocess that shows the user's own system. */
  private async reveal(first: ConnectedSubprocess, start: StartJob): Promise<ConnectedSubprocess> {
    const { config, turn } = this;
    const filtered = first.output.pipe(this.filter());
    filtered.pipe(this.output, { end: false });
    let subprocess = first;
    const needsReset = await this.needsOurReset(first);
    if (needsReset && this.hasFailed) {
      void this.tellWhyItFails().then(() => this.output.end());
      return first;
    }
    if (needsReset) {
      // A console_cmd that starts anew has nothing old in its buffers.
      await replaceSystem(config, turn, this.line.print, async () => {
        await Promise.all([first.end(), first.exit]);
        filtered.destroy();
        if (!this.isEnded) subprocess = await start();
      });
    }
    filtered.unpipe(this.output);
    (subprocess === first ? filtered : subprocess.output).pipe(this.output);
    if (runsOwnSystem(turn)) this.typed.pipe(subprocess.input);
    this.isHidden = false;
    return subprocess;
  }

  /** On a pty, its own words were dropped with the board's. On pipes they come apart. */
  private async tellWhyItFails(): Promise<void> {
    if (this.line.isPiped) return;
    const complaint = await complaintOfConsole(this.config);
    if (complaint !== '') this.output.write(`${complaint}\r\n`);
  }

  private filter(): Transform {
    let isOwn = false;
    const judge = async (chunk: Buffer): Promise<Buffer> => {
      const text = chunk.toString('latin1');
      // The mark comes first, so that the shell that resets cannot miss it.
      if (TEXT.test(text)) await noteUnseenOutput().catch(() => {});
      isOwn = runsOwnSystem(this.turn);
      return isOwn ? chunk : this.awaitedIn(text);
    };
    return new Transform({
      transform: (chunk: Buffer, _encoding, done) => {
        if (isOwn) done(null, chunk);
        else void judge(chunk).then((shown) => done(null, shown.length > 0 ? shown : undefined));
      },
    });
  }

  private awaitedIn(text: string): Buffer {
    const recent = this.recent + text;
    this.recent = recent.slice(-KEPT_CHARACTERS);
    const seen = this.awaited.filter((awaited) => recent.includes(awaited));
    this.awaited = this.awaited.filter((awaited) => !seen.includes(awaited));
    return Buffer.from(seen.map((line) => `${line}\r\n`).join(''), 'latin1');
  }

  /** Waits for the client's reset, in this shell or in one that has joined the turn. */
  private async needsOurReset(subprocess: ConnectedSubprocess): Promise<boolean> {
    const { turn } = this;
    let patience = this.line.isPiped && !enclosingTurn ? PATIENCE_ON_PIPES_MS : PATIENCE_MS;
    const noteEnd = (hasFailed: boolean): void => {
      this.hasFailed = hasFailed;
      patience = 0;
    };
    const exited = subprocess.exit.then(
      ({ status }) => noteEnd(status !== 0),
      () => noteEnd(true),
    );
    let busyAt = Date.now();
    let hasTold = false;
    while (!this.isEnded && !runsOwnSystem(turn)) {
      const idle = Date.now() - Math.max(busyAt, turn.idleSince);
      if (isBeingReset(readLastUser())) busyAt = Date.now();
      else if (idle >= patience) return true;
      else if (idle >= NOTICE_MS && !hasTold) {
        hasTold = true;
        turn.notify('another user may have had the board, so you will see it once it is reset');
      }
      await Promise.race([sleep(LOOK_EVERY_MS), ...(patience > 0 ? [exited] : [])]);
    }
    return false;
  }
}
