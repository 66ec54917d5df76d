// Serves the held board to the clients inside a --hold, one at a time, in the frames of `session`.
import { once } from 'node:events';
import { createServer, type Socket } from 'node:net';
import { finished } from 'node:stream/promises';
import { followClock, within } from '../../process/deadline.ts';
import { type FetchAnswer, SESSION_HELLO } from '../../shell/protocol.ts';
import { causeOf, type Failure } from '../../text/failure.ts';
import { framingInto, messageFrame, unframing } from '../../text/frames.ts';
import { knownPasswords, notePassword } from '../../text/passwords.ts';
import type { BoardConsole } from '../console/console.ts';
import { labFault } from '../runtime/exit-status.ts';
import { RemoteFailure } from '../targets/lab/link/remote-failure.ts';
import type { HeldEvent, HeldRequest } from '../targets/lab/turn/session-turn.ts';
import type { Target } from '../targets/target.ts';
import { lendChannels } from './channels.ts';

const LAST_INPUT_MS = 500;
const OTHER_RUN = 'another novaboot inside this --hold is using the board';

function reasonOf(error: unknown): string {
  return error instanceof RemoteFailure ? error.reason : causeOf(error);
}

function fetchAnswer(wasFetched: boolean | undefined): FetchAnswer {
  if (wasFetched === undefined) return 'unknown';
  return wasFetched ? 'yes' : 'no';
}

function send(socket: Socket, event: HeldEvent): void {
  if (socket.writable) socket.write(messageFrame(event));
}

export class HoldServer {
  /** Called as a client's turn begins and ends. */
  onUse?: (isInUse: boolean) => void;
  private readonly clients = new Set<Socket>();
  /** Resolves when the last client in line has gone, and what it asked for is done. */
  private line: Promise<void> = Promise.resolve();
  private lostBecause?: string;

  /** Resolves after the console's last byte: to the reason, if it broke. */
  readonly lost: Promise<Failure | undefined>;

  constructor(
    private readonly console: BoardConsole,
    private readonly target: Target,
  ) {
    const ended = console.hasEnded ? Promise.resolve() : once(console.reader, 'end');
    this.lost = ended.then(() => console.stream.closed);
    void this.lost.then((failure) => {
      this.lostBecause = failure ? reasonOf(failure) : 'the console has ended';
      // The console's last bytes are still on their way to the client that has it.
      setImmediate(() => this.clients.forEach((socket) => this.dismiss(socket)));
    });
  }

  async listen(path: string): Promise<void> {
    const server = createServer({ allowHalfOpen: true }, (socket) =>
      this.admit(socket.on('error', () => {})),
    );
    this.console.scope.defer(() => {
      server.close();
      for (const socket of this.clients) socket.destroy();
    });
    await once(server.listen(path), 'listening');
    // A run inside asks a lab's server itself.
    if (!this.target.server) await lendChannels(this.console.scope, this.target, path);
  }

  private dismiss(socket: Socket): void {
    send(socket, { type: 'end', cause: `the hold has lost the board: ${this.lostBecause}` });
    socket.end();
  }

  private admit(socket: Socket): void {
    const {
      account,
      targetConfig = '',
      streams = [],
      system,
      flashing,
      seesFetches,
    } = this.target.server?.board ?? {};
    send(socket, SESSION_HELLO);
    if (this.lostBecause !== undefined) return this.dismiss(socket.resume());
    if (account) send(socket, { type: 'board', account });
    send(socket, { type: 'config', targetConfig, streams, system, flashing, seesFetches });
    const position = this.clients.size;
    if (position > 0) send(socket, { type: 'place', position, text: OTHER_RUN });
    this.clients.add(socket);

    let answered = Promise.resolve();
    const typed = unframing<HeldRequest>((request) => {
      if (request.type === 'passwords')
        return request.passwords.forEach((password) => notePassword(password, 'typed'));
      // A password does not wait for a slow reset.
      if (request.type === 'conceal') this.console.maskShown(request.secrets);
      answered = answered.then(() => this.answer(socket, request));
    });
    socket.pipe(typed, { end: false }).on('error', () => socket.destroy());
    let hasTurn = false;
    const gone = new Promise((resolve) => socket.on('end', resolve).on('close', resolve));
    void gone.then(() => {
      this.clients.delete(socket);
      typed.end();
      if (!hasTurn) socket.destroy();
    });

    this.line = this.line.then(async () => {
      if (socket.destroyed) return;
      hasTurn = true;
      const { input, output } = this.console.stream;
      const frames = framingInto(socket);
      this.onUse?.(true);
      const stopFollowing = followClock((isRunning) => send(socket, { type: 'clock', isRunning }));
      send(socket, { type: 'passwords', passwords: knownPasswords() });
      send(socket, { type: 'turn', text: '' });
      const id = this.target.server?.turnId();
      if (id !== undefined) send(socket, { type: 'named', id });
      output.pipe(frames, { end: false });
      typed.pipe(input, { end: false });
      await gone;
      stopFollowing();
      // What it typed last may be the key that stops its command.
      await within(
        LAST_INPUT_MS,
        finished(typed).catch(() => {}),
      );
      typed.unpipe();
      // Between runs, the console's output is dropped.
      output.unpipe(frames).resume();
      await answered;
      this.onUse?.(false);
      // The run exits only now, so that we see all that its caller does next.
      socket.destroy();
    });
  }

  private async answer(socket: Socket, request: HeldRequest): Promise<void> {
    const { server, reset, start } = this.target;
    if (request.type === 'open' || request.type === 'exit') return;
    if (request.type === 'busy') {
      server?.noteBusy();
      return;
    }
    try {
      let answer: string | undefined;
      if (request.type === 'root') answer = await server?.serveRoot?.(request.uploaded);
      else if (request.type === 'install') await server?.install?.(request.images);
      else if (request.type === 'flash') await server?.flash?.(request.images);
      else if (request.type === 'watch') await server?.watchFetches?.(request.files);
      else if (request.type === 'fetched')
        answer = fetchAnswer(await server?.wasFetched?.(request.file));
      else if (request.type === 'reset') await reset?.();
      else if (request.type === 'start') await start?.(request.bootable);
      else if (request.type === 'fault') await server?.reportFault(labFault(request.cause));
      send(socket, { type: 'done', answer });
    } catch (error) {
      send(socket, { type: 'done', failure: reasonOf(error) });
    }
  }
}
