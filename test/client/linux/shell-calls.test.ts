// What a program that keeps a LinuxShell can do with it, on real shells.
import { randomBytes } from 'node:crypto';
import { readdirSync, writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { linuxShell } from '../../lab/serial-board.ts';

test.each([
  ['dash', '-i'],
  ['busybox', 'sh'],
  ['bash', '--norc'],
  ['mksh', '-i'],
])('%s: exact streams, stopped and spawned commands, and the raw console', async (...words) => {
  const { shell, console, run, board, path, printed } = await linuxShell(words);
  expect(await run(String.raw`printf 'a\r\nb'; printf 'e\n\n' >&2; exit 3`)).toEqual({
    stdout: 'a\r\nb',
    stderr: 'e\n\n',
    status: 3,
  });
  const input = randomBytes(5000);
  expect((await run('base64 -w0', { input })).stdout).toBe(input.toString('base64'));
  expect(await shell.ask('echo secret; echo noise >&2')).toBe('secret\n');

  const job = await shell.spawn(
    'echo early; until [ -e go ]; do sleep 0.02; done; printf late >&2; exit 4',
  );
  const endless = await shell.spawn('echo begun; sleep 765 & sleep 765');
  const onOutput = () => console.interrupt(new Error('time is up'));
  await expect(
    shell.run({ text: 'while :; do echo old; sleep 0.01; done', onOutput }),
  ).rejects.toThrow('time is up');
  expect(await shell.isAnswering(true)).toBe(true);
  console.resume();
  await shell.stopCommand();
  const waiting = job.wait();
  const begun = 'until grep -qs ^begun .novaboot-*.out; do sleep 0.02; done';
  expect(await run(`touch go; ${begun}; echo new`)).toEqual({
    stdout: 'new\n',
    stderr: '',
    status: 0,
  });
  expect(await waiting).toEqual({ stdout: 'early\n', stderr: 'late', status: 4 });
  await endless.kill();
  expect(await endless.wait()).toEqual({ stdout: 'begun\n', stderr: '', status: 137 });
  expect((await run('while pgrep -f "^sleep 765"; do :; done')).status).toBe(0);

  await run('(until [ -e speak ]; do sleep 0.02; done; echo between) &');
  await run('kill 0');
  writeFileSync(path('board/speak'), '');
  await console.until(() => printed.stderr.includes('between\n'));
  expect(printed.stderr).not.toMatch(/secret|noise|<\w{8}:/);

  await shell.leave();
  shell.console.release();
  expect(readdirSync(path('board')).sort()).toEqual(['go', 'speak']);
  console.send('echo raw$((6*7))\n');
  await board.sees('raw42');
  await console.expect(/raw42\r\n.*[$#] /s);
  expect((await run('echo again')).stdout).toBe('again\n');
});
