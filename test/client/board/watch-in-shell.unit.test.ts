// The watch, while the Linux shell has the console.
import { PassThrough } from 'node:stream';
import { expect, onTestFinished, test } from 'vitest';
import type { Goals } from '../../../client/task/goals.ts';
import { Watch } from '../../../client/board/watch.ts';
import { BoardConsole } from '../../../client/console/console.ts';
import { ShellConsole } from '../../../client/linux/agent/shell-console.ts';
import { RunRecord } from '../../../client/verdict/record.ts';
import { testScope } from '../../lab/scope.ts';

const PANIC = 'Kernel panic\n---[ end Kernel panic ]---\n';

function watched(more: Partial<Goals>) {
  const scope = testScope();
  const stream = {
    input: new PassThrough(),
    output: new PassThrough(),
    closed: new Promise(() => {}),
  };
  const console = new BoardConsole(scope, stream, {
    screen: scope.io.stdout,
    endsWithNewline: true,
  });
  const failOn = [{ pattern: 'Kernel panic', source: '' }];
  const goals = { exitOn: [], failOn, rules: [], interacts: true, usesSystem: true, ...more };
  const watch = new Watch(console, new RunRecord(), goals as Goals, { kernels: [] });
  watch.waits.startClock();
  onTestFinished(() => watch.stop());
  const print = (text: string) => stream.output.emit('data', Buffer.from(text));
  return { watch, console, print, forever: () => console.until(() => false) };
}

test('--failon searches only what the shell shows, and fails work that has finished', async () => {
  const { watch, console, print } = watched({});
  const shell = new ShellConsole(console);
  print(PANIC);
  expect(await watch.waits.during('x', async () => 1)).toBe(1);
  shell.show(PANIC);
  await expect(watch.waits.during('x', async () => 1)).rejects.toMatchObject({ status: 5 });
});

test('a failure right behind the --exiton text still counts', async () => {
  const { watch, print, forever } = watched({ exitOn: [{ pattern: 'up', source: '' }] });
  print(`booting\nit is up\n${PANIC}`);
  expect(await watch.awaitText(() => undefined)).toBe('passed');
  watch.patterns.resume();
  await expect(watch.waits.during('x', forever)).rejects.toMatchObject({ status: 5 });
});

test('--exiton-timeout names what was awaited', async () => {
  const { watch, forever } = watched({ timeoutSeconds: 0.01 });
  await expect(watch.waits.during('a shell', forever)).rejects.toMatchObject({
    message: 'a shell did not arrive within 0.01 s',
    status: 6,
  });
});
