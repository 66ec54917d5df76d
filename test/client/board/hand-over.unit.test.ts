// The guards, while another stage talks to the booted system.
import { PassThrough } from 'node:stream';
import { expect, onTestFinished, test } from 'vitest';
import { Dialogue } from '../../../client/console/dialogue.ts';
import type { Goals } from '../../../client/board/goals.ts';
import { Guards } from '../../../client/board/guards.ts';

const NEVER = new Promise(() => {});
const PANIC = 'Kernel panic\n---[ end Kernel panic ]---\n';

function guarded(more: Partial<Goals>) {
  const [input, output, screen] = [
    new PassThrough(),
    new PassThrough(),
    new PassThrough().resume(),
  ];
  const dialogue = new Dialogue(
    { input, output, closed: NEVER },
    { screen, endsWithNewline: true },
  );
  const failOn = [{ pattern: 'Kernel panic', source: '' }];
  const goals = { exitOn: [], failOn, rules: [], interacts: true, usesSystem: true, ...more };
  const guards = new Guards(dialogue, goals as Goals);
  onTestFinished(() => guards.stop());
  return { guards, dialogue, print: (text: string) => output.emit('data', Buffer.from(text)) };
}

test('--failon searches only what it is handed, and fails work that has finished', async () => {
  const { guards, print } = guarded({});
  print(PANIC);
  expect(await guards.during('x', Promise.resolve(1))).toBe(1);
  guards.see(PANIC);
  await expect(guards.during('x', Promise.resolve(1))).rejects.toMatchObject({ status: 5 });
});

test('a failure right behind the --exiton text still counts', async () => {
  const { guards, dialogue, print } = guarded({ exitOn: [{ pattern: 'up', source: '' }] });
  print(`booting\nit is up\n${PANIC}`);
  await guards.during('x', guards.passed.raised);
  guards.handOver();
  expect(dialogue.unread).toBe(`it is up\n${PANIC}`);
  await expect(guards.during('x', NEVER)).rejects.toMatchObject({ status: 5 });
});

test('--exiton-timeout names what was awaited', async () => {
  await expect(
    guarded({ timeoutSeconds: 0.01 }).guards.during('a shell', NEVER),
  ).rejects.toMatchObject({
    message: 'a shell did not arrive within 0.01 s',
    status: 6,
  });
});
