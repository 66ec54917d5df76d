// A console that keeps what the board prints while nobody reads, as a console server may.
import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { localShell } from '../lab/local-shell.ts';

/** TERM is ignored, so that a console that starts slowly still gets to read its buffer. */
const CONFIG = `trap '' TERM
boot() { echo "boot of $NB_USER" >>buffer; }
console_cmd='cat buffer 2>/dev/null; rm -f buffer'
default_cmd=$console_cmd on_cmd='[ -e powered ] || boot; touch powered' off_cmd='rm -f powered'
`;

test.each([
  ['is off', 'reset_cmd=boot', ['off', 'console'], true],
  ['is power-cycled', '', ['console'], true],
  ['was switched on without a console', '', ['off', 'on', 'console'], true],
  ['was reset without a console', 'reset_cmd=boot', ['reset', 'console'], false],
  ['is reset for a default_cmd', 'reset_cmd=boot', [''], false],
])('a board that %s shows nothing of its last user', async (_, setting, commands, seesBoot) => {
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
  if (seesBoot) expect(output).toContain('boot of bob');
});

test('a user who comes back gets what their own system has printed', async () => {
  const shell = localShell(CONFIG);
  await shell.runAs('alice', 'off');
  await shell.runAs('alice', 'console');
  writeFileSync(join(shell.home, 'buffer'), 'last words\n');
  for (const command of ['off', 'on']) await shell.runAs('alice', command);
  expect((await shell.runAs('alice', 'console')).stdout).toContain('last words\nboot of alice\n');
});
