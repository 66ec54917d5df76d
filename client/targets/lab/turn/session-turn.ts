// A turn by the shell's `session`, or by a --hold around us, which speaks the same frames.
import { EventEmitter } from 'node:events';
import type { Readable, Transform, Writable } from 'node:stream';
import { clockSwitch, within } from '../../../../process/deadline.ts';
import {
  COMMAND,
  CONNECTED,
  type DiskRole,
  type FlashImage,
  labelFlag,
  MESSAGE_PREFIX,
  NOT_ALLOWED,
  SESSION_HELLO,
  type SessionEvent,
  type SessionRequest,
} from '../../../../shell/protocol.ts';
import { causeOf, Failure } from '../../../../text/failure.ts';
import { byteFrames, framingInto, messageFrame, unframing } from '../../../../text/frames.ts';
import { knownPasswords, notePassword } from '../../../../text/passwords.ts';
import { excerpt } from '../../../../text/printable.ts';
import { meaningfulLines } from '../../../runtime/collect-text.ts';
import { ExitStatus } from '../../../runtime/exit-status.ts';
import type { BoardDescription, Bootable, Channel, TargetConsole } from '../../target.ts';
import { ACTION_SECONDS, ANSWER_SECONDS, inTime, passOn } from '../link/commands.ts';
import type { Link } from '../link/link.ts';
import {
  remoteCause,
  RemoteFailure,
  STATUS_SSH_FAILED,
  statusOfRefusal,
} from '../link/remote-failure.ts';
import { readServerOptions, withAccount } from './describe.ts';
import type { RemoteTurn, QueueReport } from './turn.ts';

/** The server ends the console by TERM and then KILL, and saves its log. */
const LEAVING_MS = 5000;
/** A status in the server's list is not worth a long wait on a line that has gone dead. */
const NOTING_MS = 2000;
/** A message has a size limit. A script's kernel is among its first files. */
const MAX_WATCHED_FILES = 200;
const BUSY_EVERY_MS = 300;
/** To learn whether a silent client is still there, the server must hold its output back. */
const SIGN_OF_LIFE_MS = 5000;

type EventOf<Type> = Extract<SessionEvent, { type: Type }>;

/** A hold and the runs inside it tell each other the passwords that they know. */
interface KnownPasswords {
  readonly type: 'passwords';
  readonly passwords: readonly string[];
}

/** A hold of a QEMU also starts it anew, with the files of a run inside it. */
export type HeldRequest =
  SessionRequest | KnownPasswords | { readonly type: 'start'; readonly bootable: Bootable };

/** Its clock stands while gdb holds the guest, and so must that of a run inside it. */
export type HeldEvent =
  SessionEvent | KnownPasswords | { readonly type: 'clock'; readonly isRunning: boolean };

export interface SessionEnd {
  readonly cause: string;
  /** Our exit status. Default: a lab fault. */
  readonly status?: number;
}

export interface SessionStreams {
  readonly requests: Writable;
  readonly events: Readable;
  /** Resolves when the other side has gone: to the reason, unless all was well. */
  readonly ended: Promise<SessionEnd | undefined>;
  /** A --hold at the sh shell has none. */
  readonly hasStage: boolean;
  /** The other side is a --hold, whose console has been open for a while. */
  readonly isHeld?: boolean;
}

/** How our own shell refuses a `session`, or a flag of it, that it does not have yet. */
const OLD_REFUSAL = /^usage: session|\(try help\)$/;

function shellTooOld(name: string): Failure {
  const cause = "the server's novaboot is too old for this client; ask its admin to upgrade it";
  return new RemoteFailure(name, cause, ExitStatus.usage);
}

export class SessionTurn implements RemoteTurn {
  /** False if the other side ended without a word of this protocol. */
  readonly greeted: Promise<boolean>;
  readonly queued: Promise<void>;
  readonly next: Promise<void>;
  readonly granted: Promise<void>;
  readonly install?: (images?: readonly string[]) => Promise<void>;
  isInLab = false;
  isRestoring = false;
  account?: string;
  id?: string;
  private name: string;
  private hasTurn = false;
  private hasReportedExit = false;
  private readonly events = new EventEmitter();
  private readonly output: Transform;
  private readonly described: Promise<EventOf<'config'>>;
  private readonly closed: Promise<Failure | undefined>;
  /** Rejects once the session is over, however it ended. */
  private readonly over: Promise<never>;
  /** The server answers requests in their order. */
  private readonly answerTakers: ((answer: EventOf<'done'>) => void)[] = [];
  private readonly noteClock?: (isRunning: boolean) => void;
  private passwords: readonly string[] = [];
  private readonly channelSecrets = new Set<string>();

  constructor(
    readonly link: Link,
    private readonly streams: SessionStreams,
    private readonly report: QueueReport,
  ) {
    this.name = link.name;
    if (streams.isHeld) this.noteClock = clockSwitch(link.scope.signal);
    if (streams.hasStage) this.install = (images) => this.request({ type: 'install', images });
    this.output = unframing<HeldEvent>((event) => this.take(event), messageFrame(SESSION_HELLO));
    streams.events.pipe(this.output);
    const garbled = new Promise<SessionEnd>((resolve) =>
      this.output.on('error', (error) => resolve({ cause: causeOf(error) })),
    );
    this.closed = Promise.race<SessionEnd | undefined>([
      streams.ended,
      garbled,
      this.arrivalOf('end'),
    ]).then((end) => end && new RemoteFailure(this.name, end.cause, end.status));
    void this.closed.then(() => this.noteClock?.(true));
    this.over = this.closed.then((failure) =>
      Promise.reject(failure ?? new RemoteFailure(this.name, 'the console has ended')),
    );
    const hello = this.arrivalOf('hello').then(() => true);
    this.greeted = Promise.race([hello, this.closed.then(() => false)]);
    this.described = this.arrivalOf('config');
    this.queued = this.arrivalOf('place').then(() => {});
    this.next = this.arrivalOf('place', ({ position }) => position === 1).then(() => {});
    this.granted = Promise.race([this.arrivalOf('turn').then(() => {}), this.over]);
    // A turn that is given up is refused too, and nobody awaits it any more.
    this.granted.catch(() => {});
    // A signal closes the scope before anyone can report a verdict.
    link.scope.defer(() => {
      const cause: unknown = link.scope.signal.reason;
      return cause instanceof Failure && !this.hasReportedExit && this.reportExit(cause.status);
    });
  }

  async describe(): Promise<BoardDescription> {
    const config = await Promise.race([this.described, this.over]);
    const { streams, system } = config;
    const targetConfig = config.fullConfig ?? config.wholeConfig ?? config.targetConfig;
    const { flashing, seesFetches } = config;
    const { name, account } = this;
    // Such a shell would log the passwords that we type.
    if (!system && !this.streams.isHeld) throw shellTooOld(name);
    const options = readServerOptions(this.link.scope.io, name, targetConfig);
    return { name, account, targetConfig, options, streams, system, flashing, seesFetches };
  }

  async open(): Promise<TargetConsole> {
    await this.granted;
    this.send({ type: 'open' });
    const { output, closed } = this;
    const { requests } = this.streams;
    const showLife = (): boolean =>
      requests.writable && requests.write(byteFrames(Buffer.alloc(0)));
    const timer = setInterval(showLife, SIGN_OF_LIFE_MS).unref();
    void closed.then(() => clearInterval(timer));
    const start = this.streams.isHeld ? ({ isSettled: true } as const) : { greeting: CONNECTED };
    const conceal = (secrets: readonly string[]): void => {
      if (this.streams.isHeld) this.send({ type: 'passwords', passwords: knownPasswords() });
      this.passwords = secrets;
      this.sendSecrets();
    };
    return { input: framingInto(requests), output, closed, conceal, ...start };
  }

  /** Its secret is typed on the console, where a spectator could read it and call first. */
  async openChannel(): Promise<Channel> {
    const channel = await (await import('../channel.ts')).openChannel(this.link);
    this.channelSecrets.add(channel.secret);
    channel.stream.on('close', () => this.channelSecrets.delete(channel.secret));
    this.sendSecrets();
    return channel;
  }

  async flash(images: readonly FlashImage[]): Promise<void> {
    const seconds = Number((await this.described).flashing?.seconds) || Infinity;
    await this.exchange({ type: 'flash', images }, ACTION_SECONDS + seconds * images.length);
  }

  reset(): Promise<void> {
    return this.request({ type: 'reset' });
  }

  async watchFetches(files?: readonly string[]): Promise<void> {
    const request = { type: 'watch', files: files?.slice(0, MAX_WATCHED_FILES) } as const;
    await this.exchange(request, ANSWER_SECONDS).catch(() => {});
  }

  async wasFetched(file: string): Promise<boolean | undefined> {
    const done = await this.exchange({ type: 'fetched', file }, ANSWER_SECONDS).catch(() => {});
    return done?.answer === 'yes' || done?.answer === 'no' ? done.answer === 'yes' : undefined;
  }

  start({ plans, iso }: Bootable): Promise<void> {
    // The files are made, and their contents could be too large for a message.
    const bootable = { plans: plans.map((plan) => ({ ...plan, generation: [] })), iso };
    return this.request({ type: 'start', bootable });
  }

  async serveRoot(uploaded: readonly DiskRole[]): Promise<string> {
    return String((await this.exchange({ type: 'root', uploaded })).answer);
  }

  whileConnected(command: Promise<void>): Promise<void> {
    const noteBusy = (): void => this.send({ type: 'busy' });
    const timer = setInterval(noteBusy, BUSY_EVERY_MS);
    noteBusy();
    return Promise.race([command, this.over]).finally(() => clearInterval(timer));
  }

  async reportFault(cause: string): Promise<void> {
    if (!this.hasTurn) return;
    const reported = this.request({ type: 'fault', cause: excerpt(cause, 500) }).catch(() => {});
    this.output.resume();
    await within(LEAVING_MS, reported);
  }

  async reportExit(status: number, hasWatched?: boolean): Promise<void> {
    // A lab names a board only once it is ours.
    const hasBoard =
      this.hasTurn || this.isRestoring || (this.isInLab && this.account !== undefined);
    if (!hasBoard || this.streams.isHeld) return;
    this.hasReportedExit = true;
    // Closing the connection would drop what ssh has not sent yet.
    const noted = this.arrivalOf('noted');
    this.send({ type: 'exit', status, hasWatched });
    this.output.resume();
    await within(NOTING_MS, Promise.race([noted, this.closed]));
  }

  async leave(): Promise<void> {
    this.streams.requests.end();
    this.output.resume();
    await within(LEAVING_MS, this.closed);
  }

  withdraw(): Promise<void> {
    this.send({ type: 'elsewhere' });
    return this.leave();
  }

  private send(request: HeldRequest): void {
    if (this.streams.requests.writable) this.streams.requests.write(messageFrame(request));
  }

  private sendSecrets(): void {
    // The server takes only the first few.
    const secrets = [...this.channelSecrets, ...this.passwords];
    this.request({ type: 'conceal', secrets }).catch(() => {});
  }

  private async request(request: HeldRequest): Promise<void> {
    await this.exchange(request);
  }

  private async exchange(request: HeldRequest, seconds = ACTION_SECONDS): Promise<EventOf<'done'>> {
    const answered = new Promise<EventOf<'done'>>((resolve) => this.answerTakers.push(resolve));
    this.send(request);
    const what = { name: this.name, command: request.type };
    const done = await inTime(seconds, what, Promise.race([answered, this.over]));
    if (done.failure === undefined) return done;
    throw new RemoteFailure(this.name, excerpt(String(done.failure), 500));
  }

  private arrivalOf<Type extends SessionEvent['type']>(
    type: Type,
    isWanted: (event: EventOf<Type>) => boolean = () => true,
  ): Promise<EventOf<Type>> {
    return new Promise((resolve) =>
      this.events.on(type, (event: EventOf<Type>) => isWanted(event) && resolve(event)),
    );
  }

  private showNotice(text: string): void {
    const { io } = this.link.scope;
    if (text.startsWith('warning: ')) io.announce(`${this.name}: ${text}`);
    else io.say(`${this.name}: ${text}`);
  }

  /** An event of the wrong shape throws here, which counts as a garbled stream. */
  private take(event: HeldEvent): void {
    switch (event.type) {
      case 'lab':
        this.isInLab = true;
        break;
      case 'board':
        if (!/^\w[\w.$@-]*$/.test(event.account)) throw new Error('its name makes no sense');
        this.account = event.account;
        if (this.isInLab) this.name = withAccount(this.link.name, event.account);
        break;
      case 'turn':
        this.hasTurn = true;
        meaningfulLines(event.text).forEach((line) => this.report(line));
        break;
      case 'named':
        if (!/^\w[\w.$@-]{0,99}$/.test(event.id)) throw new Error("its turn's ID makes no sense");
        this.id = event.id;
        break;
      case 'place':
        this.isRestoring = event.isRestoring === true;
        meaningfulLines(event.text).forEach((line) => this.report(line));
        break;
      case 'notice':
        return this.showNotice(event.text);
      case 'output':
        return meaningfulLines(event.text).forEach((line) => passOn(this.link, line));
      case 'done':
        return this.answerTakers.shift()?.(event);
      case 'clock':
        return this.noteClock?.(event.isRunning);
      case 'passwords':
        if (this.streams.isHeld) for (const one of event.passwords) notePassword(one, 'typed');
        return;
      case 'hello':
      case 'config':
      case 'noted':
      case 'end':
        break;
      default:
        // A later server may have more to say.
        return;
    }
    this.events.emit(event.type, event);
  }
}

export interface SessionOptions {
  readonly tags: readonly string[];
  /** The accounts of a lab's boards that have failed us. */
  readonly skipped: readonly string[];
  /** Other boards are asked too, so this one must stay untouched until `open`. */
  readonly hasRivals: boolean;
  readonly jobFlag?: string;
  readonly uploadBytes?: number;
  readonly label?: string;
  /** Only with a label. */
  readonly isInBatch?: boolean;
}

export function tagFlags(tags: readonly string[]): string[] {
  return tags.map((tag) => `--tag=${tag}`);
}

/** Resolves to undefined if the account has the sh shell. */
export async function startSession(
  link: Link,
  options: SessionOptions,
  report: QueueReport,
): Promise<RemoteTurn | undefined> {
  const { tags, skipped, hasRivals, jobFlag, uploadBytes, label, isInBatch } = options;
  const terminal = /^[\w.+-]{1,60}$/.exec(process.env.TERM ?? '')?.[0];
  const remote = link.open([
    COMMAND.session,
    ...(hasRivals ? [] : ['--open']),
    ...(terminal ? [`--term=${terminal}`] : []),
    ...(jobFlag ? [jobFlag] : []),
    ...tagFlags(tags),
    ...(uploadBytes ? [`--size=${uploadBytes}`] : []),
    ...(link.ownShell ? ['--for-turn'] : []),
    ...(label ? [labelFlag(label)] : []),
    ...(label && isInBatch ? ['--batch'] : []),
    ...skipped.map((account) => `--skip=${account}`),
  ]);
  const ended = remote.ended.then(({ exit, errors }) =>
    exit.status === 0
      ? undefined
      : { cause: remoteCause(COMMAND.session, exit, errors), status: statusOfRefusal(exit) },
  );
  const streams = { requests: remote.stdin, events: remote.stdout, ended, hasStage: true };
  const turn = new SessionTurn(link, streams, report);
  const what = { name: link.name, command: COMMAND.session };
  if (await inTime(ANSWER_SECONDS, what, turn.greeted)) return turn;
  const { exit, errors } = await inTime(ANSWER_SECONDS, what, remote.ended);
  const cause = remoteCause(COMMAND.session, exit, errors);
  if (OLD_REFUSAL.test(cause)) {
    // A run is worth more than its name in the lists.
    if (label) return startSession(link, { ...options, label: undefined }, report);
    throw shellTooOld(link.name);
  }
  if (errors.some((line) => line.includes(NOT_ALLOWED))) return undefined;
  if (exit.status === STATUS_SSH_FAILED || errors.some((line) => line.includes(MESSAGE_PREFIX)))
    throw new RemoteFailure(link.name, cause, statusOfRefusal(exit));
  throw new RemoteFailure(link.name, `${cause} without a greeting; is it a novaboot account?`);
}
