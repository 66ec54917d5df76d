import { EventEmitter } from 'node:events';
import { expect, onTestFinished, test } from 'vitest';
import { ConsoleText } from '../../../client/library/console.ts';
import { stopClock } from '../../../process/deadline.ts';

test('while gdb holds the guest, expect sees text that still arrives, and can be cancelled', async () => {
  onTestFinished(stopClock());
  const console = Object.assign(new EventEmitter(), { reader: new EventEmitter() });
  const text = new ConsoleText({ noteAwaited: () => {} } as never, true);
  text.follow(console as never);

  const found = text.expect('last words', 1000);
  console.emit('shown', { kind: 'raw', bytes: 'last words\n' });
  expect(await found).toMatchObject({ text: 'last words' });

  const cancelling = new AbortController();
  const waiting = text.expect('never', 1000, cancelling.signal);
  cancelling.abort();
  await expect(waiting).rejects.toThrow('cancelled');
});
