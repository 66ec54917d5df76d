import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { KeyAccount } from '../lab/key-account.ts';
import { built } from '../lab/program.ts';

test('shells that find the history full at the same time lose none of it', async () => {
  const account = new KeyAccount();
  const folder = `${account.home}/.local/state/novaboot`;
  mkdirSync(folder, { recursive: true });
  const full = `${'x'.repeat(8 << 20)}\n`;
  writeFileSync(`${folder}/history.jsonl`, full);
  // The first shell stops between its write and its rotation, while two others run.
  const real = 'PATH=${PATH#*:} exec flock "$@"';
  const others = `for n in 1 2; do PATH=\${PATH#*:} SSH_ORIGINAL_COMMAND=shell "$NB_SHELL" -c 'user b admin'; done`;
  mkdirSync(`${account.home}/bin`);
  writeFileSync(`${account.home}/bin/flock`, `#!/bin/sh\n${others}\n${real}\n`, { mode: 0o755 });
  account.env = {
    PATH: `${account.home}/bin:${process.env.PATH}`,
    NB_SHELL: built('novaboot-shell'),
  };
  expect((await account.run('shell')).status).toBe(0);

  const [older, current] = ['history.1.jsonl', 'history.jsonl'].map((name) =>
    readFileSync(`${folder}/${name}`, 'utf8'),
  );
  expect(older.startsWith(full)).toBe(true);
  expect([older, current].map((text) => text.match(/"action":"shell"/g).length)).toEqual([2, 1]);
});
