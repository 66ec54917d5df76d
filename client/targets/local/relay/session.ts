import { EventEmitter, once } from 'node:events';
import { PassThrough, Writable } from 'node:stream';
import { within } from '../../../../process/deadline.ts';
import { Failure } from '../../../../text/failure.ts';
import { excerpt } from '../../../../text/printable.ts';
import { ExitStatus } from '../../../runtime/exit-status.ts';
import type { Scope } from '../../../runtime/scope.ts';
import type { TargetConsole } from '../../target.ts';
import { nameOf, openLink, type Route } from './link.ts';
import * as telnet from './telnet.ts';

const TIMEOUT_SECONDS = 20;
const GREETING = /<(iprelayd: connected|WEB51 HW[^>]*)>/;
const KEPT_STATES = 16;
const KEPT_BYTES = 4096;

export interface RelaySession {
  readonly console: TargetConsole;
  /** Resolves once the relay has confirmed it. */
  set(relay: telnet.RelayNumber, position: 'close' | 'open'): Promise<void>;
}

export async function openSession(scope: Scope, route: Route): Promise<RelaySession> {
  const link = openLink(route);
  scope.defer(() => link.close());
  const news = new EventEmitter();
  // A confirmation may come before it is awaited.
  let states: number[] = [];
  const data = telnet.telnetDecoder((state) => {
    states = [...states.slice(-KEPT_STATES), state];
    news.emit('news');
  });
  link.output.on('error', () => data.end()).pipe(data);
  const drained = new Promise((resolve) => data.once('finish', resolve));
  const lost = Promise.all([link.closed, drained]).then(
    ([failure]) => failure ?? labFault('closed the connection'),
  );
  const labFault = (what: string): Failure =>
    new Failure(`${nameOf(route)} ${what}`, ExitStatus.labFault);

  const waitUntil = async (isDone: () => boolean, complaint: () => string): Promise<void> => {
    const giveUpAt = performance.now() + TIMEOUT_SECONDS * 1000;
    while (!isDone()) {
      const event = await within(
        giveUpAt - performance.now(),
        Promise.race([once(news, 'news'), lost]),
      );
      if (isDone()) return;
      if (event instanceof Failure) throw event;
      if (!event) throw labFault(complaint());
    }
  };

  const output = new PassThrough();
  let heard = '';
  let isGreeted = false;
  const listenForGreeting = (chunk: Buffer): void => {
    heard = heard.slice(-KEPT_BYTES) + chunk.toString('latin1');
    isGreeted = GREETING.test(heard);
    if (!isGreeted) return;
    output.write(heard.replace(GREETING, ''), 'latin1');
    data.off('data', listenForGreeting).pipe(output);
    news.emit('news');
  };
  data.on('data', listenForGreeting);
  link.input.write(telnet.ARE_YOU_THERE);
  await waitUntil(
    () => isGreeted,
    () => `did not greet us in ${TIMEOUT_SECONDS} s${heard && `; it said: ${excerpt(heard)}`}`,
  );

  const input = new Writable({
    write(chunk: Buffer, _encoding, done) {
      link.input.write(telnet.escapeData(chunk), () => done());
    },
  });
  const set: RelaySession['set'] = async (relay, position) => {
    const expected = position === 'close' ? telnet.ONLY_CLOSED[relay] : telnet.ALL_OPEN;
    link.input.write(telnet.switchCommand(relay, position));
    await waitUntil(
      () => states.includes(expected),
      () => `did not confirm the command to ${position} relay ${relay} in ${TIMEOUT_SECONDS} s`,
    );
    states = states.slice(states.indexOf(expected) + 1);
  };
  return { console: { input, output, closed: link.closed }, set };
}
