// Commands of the configuration that hang or outlive their shell, and the trace of debug=1.
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { liveProcess } from '../../process/proc.ts';
import { localShell } from '../lab/local-shell.ts';

const read = (home, file) =>
  existsSync(join(home, file)) ? readFileSync(join(home, file), 'utf8') : '';

test.each([
  ['reset', 'reset_cmd'],
  ['console', 'on_cmd'],
])('%s ends a %s that hangs, and records a fault', async (command, variable) => {
  const shell = localShell(`console_cmd=cat cmd_timeout=1
    ${variable}='setsid sleep 999 & echo $! >pid; wait'`);
  const { status, stderr } = await shell.run([command]);
  const cause = `${variable} still ran after 1 s (cmd_timeout), and was ended`;
  expect([status, stderr]).toEqual([1, `novaboot-shell: ${cause}\n`]);
  expect(liveProcess(Number(read(shell.home, 'pid')))).toBeUndefined();
  const history = JSON.parse((await shell.runAs('boss admin', 'history --json')).stdout);
  expect(history.filter(({ action }) => action === 'fault')).toMatchObject([{ detail: cause }]);
});

test('all output of a command arrives, however slowly it is relayed, beside a daemon', async () => {
  const shell = localShell(
    `reset_cmd='printf "pressed\\377"; echo released >&2; sleep 999 & echo $! >pid'`,
  );
  writeFileSync(join(shell.home, 'cat'), '#!/bin/sh\nsleep 1; exec /bin/cat\n', { mode: 0o755 });
  const reset = await shell.run(['reset'], { env: { PATH: `${shell.home}:${process.env.PATH}` } });
  process.kill(Number(read(shell.home, 'pid')));
  expect(reset).toMatchObject({ stdout: 'pressed\xff', stderr: 'released\n', status: 0 });
});

test("the next user's on_cmd waits for the off_cmd of a shell that was killed", async () => {
  const shell = localShell(`console_cmd=true on_cmd='echo on >>relay'
    off_cmd='echo slow; until [ -e go ]; do sleep 0.05; done; echo off >>relay'`);
  (await shell.start(['off']).sees('slow')).kill();
  const next = await shell.start(['console']).sees('Connected');
  // The next shell answers this, so it would have started its on_cmd by now.
  expect((await shell.run(['status'])).stdout).toContain('1 busy');
  writeFileSync(join(shell.home, 'go'), '');
  expect((await next.exited).status).toBe(0);
  expect(read(shell.home, 'relay')).toBe('off\non\n');
});

test('debug=1 traces commands, phases and stacks to syslog, and no configured command', async () => {
  const commands = `console_cmd='cat # hunter2' reset_cmd='true --password=hunter2'
    connect_x='true hunter2' health_cmd='true hunter2' on_cmd='true hunter2'`;
  const shell = localShell(`${commands}\n#debug=1`);
  writeFileSync(join(shell.home, 'logger'), '#!/bin/sh\nexec cat >>"$HOME/syslog"\n', {
    mode: 0o755,
  });
  const run = (command) => {
    const env = { PATH: `${shell.home}:${process.env.PATH}`, SSH_ORIGINAL_COMMAND: command };
    return shell.run(['-c', 'user boss admin'], { env });
  };
  const syslog = () => read(shell.home, 'syslog');
  await run('reset');
  await expect.poll(syslog).toContain('release');
  expect(syslog()).not.toContain('debug');

  writeFileSync(join(shell.home, '.novaboot-shell'), `${commands}\ndebug=1`);
  for (const command of ['reset', 'check', 'health', 'status']) await run(command);
  // A folder in the place of the file is an error that no code expects.
  mkdirSync(join(shell.home, '.local/state/novaboot/closed'));
  await run('close for repair');
  await expect.poll(() => syslog().match(/debug \d+: exit \d/g)?.length).toBe(5);
  // A shell's earlier lines go through a logger of their own.
  await expect.poll(syslog).toMatch(/boss from local: debug \d+: command: status$/m);
  await expect.poll(syslog).toMatch(/run: \/bin\/sh \S+ shielded reset_cmd$/m);
  await expect.poll(syslog).toMatch(/phase reset: \d+ ms$/m);
  await expect.poll(syslog).toMatch(/debug \d+: +at /);
  expect(syslog()).not.toContain('hunter2');
});
