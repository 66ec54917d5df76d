// The fast way for data on a lab: the board calls the server, whose `connect --network` relays to us.
import { isIPv4 } from 'node:net';
import { Duplex } from 'node:stream';
import { type ChannelEvent, COMMAND, NETWORK_FLAG, NOT_ALLOWED } from '../../../shell/protocol.ts';
import type { Failure } from '../../../text/failure.ts';
import { unframing } from '../../../text/frames.ts';
import { labFault } from '../../runtime/exit-status.ts';
import type { Channel } from '../target.ts';
import { ANSWER_SECONDS, inTime } from './link/commands.ts';
import type { Link, RemoteCommand } from './link/link.ts';
import { remoteCause } from './link/remote-failure.ts';

type Listening = Extract<ChannelEvent, { type: 'listening' }>;

async function failureOf(remote: RemoteCommand): Promise<Failure | undefined> {
  const { exit, errors } = await remote.ended;
  if (exit.status === 0) return undefined;
  const cause = remoteCause(COMMAND.connect, exit, errors);
  const isTooOld = cause.startsWith('usage: ') || errors.some((line) => line.includes(NOT_ALLOWED));
  return labFault(isTooOld ? "the server's novaboot is too old for it" : cause);
}

/** These go into a command for the board's shell. */
function isPlain({ host, port, secret }: Listening): boolean {
  return isIPv4(host) && Number.isInteger(port) && /^[A-Za-z\d]{16,64}$/.test(secret);
}

export async function openChannel(link: Link): Promise<Channel> {
  const remote = link.open([COMMAND.connect, NETWORK_FLAG]);
  const takers = new Map<string, (event: ChannelEvent) => void>();
  const arrivalOf = <Event extends ChannelEvent>(type: Event['type']): Promise<Event> =>
    new Promise((resolve) => takers.set(type, (event) => resolve(event as Event)));
  const received = unframing<ChannelEvent>((event) => takers.get(event.type)?.(event));
  const stream = new Duplex({
    read: () => received.resume(),
    write: (bytes: Buffer, _encoding, done) => remote.stdin.write(bytes, () => done()),
    final: (done) => remote.stdin.end(() => done()),
    destroy: (error, done) => {
      // After a clean end, ssh may still have the last bytes for the board.
      if (!stream.readableEnded || !stream.writableFinished) remote.kill();
      remote.stdout.unpipe().resume();
      done(error);
    },
  });
  // Only the server's word ends the data, so a lost connection cannot pass for its end.
  remote.stdout.pipe(received, { end: false });
  takers.set('end', () => received.end());
  received
    .on('data', (bytes: Buffer) => stream.push(bytes) || received.pause())
    .on('end', () => stream.push(null))
    .on('error', (error) => stream.destroy(error));
  void failureOf(remote).then((failure) => failure && stream.destroy(failure));

  const connected = arrivalOf('connected').then(() => {});
  const broken = new Promise<never>((_, reject) => stream.on('error', reject));
  try {
    const what = { name: link.name, command: COMMAND.connect };
    const answer = Promise.race([arrivalOf<Listening>('listening'), broken]);
    const listening = await inTime(ANSWER_SECONDS, what, answer);
    if (!isPlain(listening)) throw labFault("the server's address makes no sense");
    const { host, port, secret } = listening;
    return { boardEnd: { kind: 'tcp', host, port }, secret, connected, stream };
  } catch (error) {
    stream.destroy();
    throw error;
  }
}
