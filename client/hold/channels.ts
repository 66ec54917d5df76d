// Lends the held board's channels to the runs inside a --hold. A channel lasts as long as the
// connection that asked for it. Its data has a socket of its own, whose directions end apart.
import { once } from 'node:events';
import { connect, createServer, type Socket } from 'node:net';
import { createInterface } from 'node:readline';
import { causeOf, Failure } from '../../text/failure.ts';
import type { Scope } from '../runtime/scope.ts';
import type { Channel, Target } from '../targets/target.ts';

/** The holder's first line. A second one says that the board has connected. */
type Offer = (Pick<Channel, 'boardEnd' | 'secret'> & { path: string }) | { failure: string };

async function lend(scope: Scope, asker: Socket, target: Target, path: string): Promise<Offer> {
  if (!target.openChannel) throw new Failure(`${target.name} has only its console`);
  const { boardEnd, secret, connected, stream } = await target.openChannel();
  const close = (): unknown => scope.close();
  scope.defer(() => stream.destroy());
  stream.on('error', close);
  const server = createServer({ allowHalfOpen: true }, (data) => {
    scope.defer(() => data.destroy());
    data.on('error', close);
    void connected.then(() => {
      asker.write('\n');
      data.pipe(stream).pipe(data);
    });
  });
  scope.defer(() => server.close());
  await once(server.listen(path), 'listening');
  return { boardEnd, secret, path };
}

export async function lendChannels(scope: Scope, target: Target, hold: string): Promise<void> {
  let count = 0;
  const server = createServer((asker) => {
    const loan = scope.child();
    loan.defer(() => asker.destroy());
    asker.on('error', () => {}).on('close', (): unknown => loan.close());
    void lend(loan, asker.resume(), target, `${hold}.${++count}`)
      .catch((error: unknown): Offer => ({ failure: causeOf(error) }))
      .then((offer) => asker.write(`${JSON.stringify(offer)}\n`));
  });
  scope.defer(() => server.close());
  await once(server.listen(`${hold}.0`), 'listening');
}

/** `hold` is where the holding client listens. */
export async function borrowChannel(hold: string): Promise<Channel> {
  const asker = connect(`${hold}.0`);
  const lines = createInterface(asker)[Symbol.asyncIterator]();
  const nextLine = (): Promise<string | undefined> =>
    lines.next().then(
      ({ value }) => value as string | undefined,
      () => undefined,
    );
  const line = await nextLine();
  const offer = JSON.parse(line ?? '{ "failure": "the --hold has ended" }') as Offer;
  if ('failure' in offer) {
    asker.destroy();
    throw new Failure(offer.failure);
  }
  const stream = connect({ path: offer.path, allowHalfOpen: true });
  stream.on('close', () => asker.destroy());
  const connected = new Promise<void>((resolve) => {
    void nextLine().then((second) => second !== undefined && resolve());
  });
  return { boardEnd: offer.boardEnd, secret: offer.secret, connected, stream };
}
