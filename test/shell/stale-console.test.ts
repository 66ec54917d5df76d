// A console that keeps what the board prints while nobody reads, as a console server may.
import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { localShell } from '../lab/local-shell.ts';

/** The console gives what was kept once, and then names the system that runs. */
const CONFIG = `
boot() { echo "boot of $NB_USER" | tee system >>buffer; }
line() { if mv buffer taken 2>/dev/null; then cat taken; fi; cat system; }
console_cmd=line
default_cmd=$console_cmd on_cmd='[ -e powered ] || boot; touch powered' off_cmd='rm -f powered'
`;

test.each([
  ['is off', 'reset_cmd=boot', ['off', 'console']],
  ['is power-cycled', '', ['console']],
  ['was switched on without a console', '', ['off', 'on', 'console']],
  ['was reset without a console', 'reset_cmd=boot', ['reset', 'console']],
  ['is reset for a default_cmd', 'reset_cmd=boot', ['']],
])('a board that %s shows nothing of its last user', async (_, setting, commands) => {
  const shell = localShell(CONFIG + setting);
  await shell.runAs('alice', 'off');
  expect((await shell.runAs('alice', 'console')).stdout).toContain('boot of alice');
  const buffer = join(shell.home, 'buffer');
  writeFileSync(buffer, "alice's secret\n".repeat(20_000));

  let output = '';
  for (const command of commands) {
    const run = await shell.runAs('bob', command);
    expect(run.status, run.output).toBe(0);
    output += run.output;
  }
  expect([output.includes('alice'), existsSync(buffer)]).toEqual([false, false]);
  expect(output).toContain('boot of bob');
});

const FAULTS = {
  'needs power': '[ -e powered ] || exit 1',
  'is busy once': 'if rm first 2>/dev/null; then echo port busy; exit 1; fi',
  'is slow to connect': 'echo connecting >&2; sleep 1.5',
};

test.each([
  ['needs power', 'reset_cmd=boot', ['off', 'console']],
  ['needs power', '', ['off', 'console']],
  ['is busy once', 'reset_cmd=boot', ['off', 'console']],
  ['is busy once', 'reset_cmd=boot', ['reset', 'console']],
  ['is busy once', 'reset_cmd=boot', ['']],
  ['is busy once', '', ['console']],
  ['is slow to connect', 'reset_cmd=boot', ['off', 'console']],
  ['is slow to connect', 'reset_cmd=boot', ['reset', 'console']],
  ['is slow to connect', '', ['off', 'console']],
] as const)(
  'a console that %s, with "%s", shows nothing of its last user after %j',
  async (fault, setting, commands) => {
    const shell = localShell(`${CONFIG} handover=keep ${setting}`);
    await shell.runAs('alice', 'on');
    writeFileSync(join(shell.home, 'first'), '');
    writeFileSync(join(shell.home, 'buffer'), "alice's secret\n");
    writeFileSync(
      join(shell.home, '.novaboot-shell'),
      `${CONFIG} ${setting} console_cmd='${FAULTS[fault]}; line'`,
    );
    let output = '';
    for (const command of commands) {
      const run = await shell.runAs('bob', command);
      expect(run.status, run.output).toBe(0);
      output += run.output;
    }
    expect(output).not.toContain('alice');
    expect(output).toContain('boot of bob');
  },
);

test('a console that cannot be drained is refused with its cause', async () => {
  const shell = localShell(`${CONFIG} reset_cmd=boot console_cmd='echo port busy >&2; exit 3'`);
  expect(await shell.runAs('bob', '')).toMatchObject({
    status: 1,
    stderr: 'novaboot-shell: console_cmd exited with status 3: port busy\n',
  });
});

test('a console that the shell ends says nothing of that', async () => {
  const shell = localShell(`reset_cmd='until [ -e started ]; do sleep 0.05; done'
    console_cmd='[ ! -e started ] || exit 0
      trap "echo exiting on signal 15 >&2; exit" TERM; touch started; sleep 999 & wait'`);
  expect(await shell.runAs('bob', 'console')).toMatchObject({
    status: 0,
    stderr: expect.not.stringContaining('signal'),
  });
});

test('a user who comes back gets what their own system has printed', async () => {
  const shell = localShell(CONFIG);
  await shell.runAs('alice', 'off');
  await shell.runAs('alice', 'console');
  writeFileSync(join(shell.home, 'buffer'), 'last words\n');
  for (const command of ['off', 'on']) await shell.runAs('alice', command);
  expect((await shell.runAs('alice', 'console')).stdout).toContain('last words\nboot of alice\n');
});
