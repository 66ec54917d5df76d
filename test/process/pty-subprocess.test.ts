import { buffer, text } from 'node:stream/consumers';
import { expect, test } from 'vitest';
import { liveProcess } from '../../process/proc.ts';
import { startPtySubprocess } from '../../process/pty-subprocess.ts';

test('loses nothing of a command that prints 200 kB and exits at once', async () => {
  for (let round = 0; round < 30; round++) {
    const subprocess = await startPtySubprocess(['head', '-c', '200000', '/dev/zero']);
    expect((await text(subprocess.output)).length).toBe(200_000);
  }
});

test('gives the command a controlling terminal, and not the master', async () => {
  const subprocess = await startPtySubprocess(['sh', '-c', 'ls -l /proc/$$/fd >/dev/tty; exit 7']);
  const descriptors = await text(subprocess.output);
  expect(descriptors).toContain('/dev/pts/');
  expect(descriptors).not.toContain('ptmx');
  expect(await subprocess.exit).toEqual({ status: 7 });
});

test('ends what the command left running, even in another session', async () => {
  const subprocess = await startPtySubprocess([
    'sh',
    '-c',
    "trap '' HUP TERM; setsid sleep 999 & echo $!",
  ]);
  const pid = Number(await text(subprocess.output));
  expect(pid).toBeGreaterThan(1);
  expect(liveProcess(pid)).toBeUndefined();
});

test('a raw pty changes no byte, even of input that is written at once', async () => {
  const bytes = Buffer.from(Array.from({ length: 256 }, (_, byte) => byte));
  const subprocess = await startPtySubprocess(['head', '-c', '256'], { isRaw: true });
  subprocess.input.write(bytes);
  expect(await buffer(subprocess.output)).toEqual(bytes);
});
