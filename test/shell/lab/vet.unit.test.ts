import fc from 'fast-check';
import { PassThrough } from 'node:stream';
import { expect, test } from 'vitest';
import { vetFacts, vetHolding, vetWant } from '../../../shell/lab/vet.ts';
import { onMessage } from '../../../shell/queue/messages.ts';

const anything = fc.oneof(fc.jsonValue(), fc.string({ unit: 'binary-ascii' }), fc.double());
const CONTROL = /\p{Cc}/u;

test('whatever a board says of a holder or a waiter becomes single words', () => {
  const user = fc.record({ pid: anything, user: anything, since: anything, from: anything });
  fc.assert(
    fc.property(fc.oneof(anything, user), (said) => {
      for (const { pid, user, since, from } of [vetHolding(said), vetWant(said)]) {
        for (const word of [pid, user, since, from]) expect(`${word}`).toMatch(/^[^\s\p{Cc}]+$/u);
      }
    }),
  );
});

test('whatever a board publishes is printable, or is dropped', () => {
  fc.assert(
    fc.property(fc.record({ tags: fc.array(anything), closed: anything }), (said) => {
      const { tags = [], closed = '' } = vetFacts(said) ?? {};
      expect([...tags, closed].join('')).not.toMatch(CONTROL);
    }),
  );
  expect(vetFacts({ tags: ['rpi4', 7], closed: null })).toEqual({
    tags: ['rpi4'],
    closed: null,
  });
});

test('messages arrive whole however they are cut, up to the first that is no JSON', async () => {
  await fc.assert(
    fc.asyncProperty(fc.array(fc.string({ unit: 'grapheme' })), fc.nat(9), async (sent, size) => {
      const lines = [...sent.map((text) => JSON.stringify(text)), '{', '"too late"', ''];
      const bytes = Buffer.from(lines.join('\n'));
      const [stream, received] = [new PassThrough(), []];
      onMessage(stream, (message) => received.push(message));
      for (let at = 0; at < bytes.length; at += size + 1)
        stream.write(bytes.subarray(at, at + size + 1));
      await new Promise((resolve) => stream.on('close', resolve));
      expect(received).toEqual(sent);
    }),
  );
});
