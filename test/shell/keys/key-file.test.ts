import { once } from 'node:events';
import { lstatSync, readdirSync, renameSync, statSync, symlinkSync, watch } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { KeyAccount, newKey } from '../../lab/key-account.ts';
import { built, run, start } from '../../lab/program.ts';

const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));
const roster = (count) => times(count, (n) => `user${n},${newKey()}\n`).join('');

test('twelve changes at once lose nothing, while someone holds the board', async () => {
  const account = new KeyAccount(times(4, (n) => `command="user old${n}" ${newKey()}\n`).join(''));
  await start(['flock', account.home, 'sh', '-c', 'echo held; cat']).sees('held');
  const results = await Promise.all([
    ...times(8, (n) => account.run(`add-key new${n}`, newKey())),
    ...times(4, (n) => account.run(`remove-key old${n}`)),
  ]);
  expect(results.map(({ status }) => status)).toEqual(times(12, () => 0));
  const users = (await account.keys()).map(({ user }) => user);
  expect(users.sort()).toEqual(['boss', ...times(8, (n) => `new${n}`)]);
});

test('SIGKILL while writing leaves the old keys or the new, and blocks nobody', async () => {
  const input = roster(3000);
  for (let round = 0; round < 3; round++) {
    const account = new KeyAccount();
    const watcher = watch(dirname(account.keyFile));
    const importing = account.start('import-keys', input);
    await once(watcher, 'change');
    importing.kill();
    watcher.close();
    await importing.exited;
    expect((await account.run('add-key next', newKey())).status).toBe(0);
    expect([2, 3002]).toContain((await account.keys()).length);
    expect(readdirSync(dirname(account.keyFile))).toEqual(['authorized_keys']);
  }
});

test.each([
  ['full', 'cat /dev/zero >.ssh/filler 2>/dev/null || true', 'no space left'],
  ['read-only', 'mount -o remount,ro .ssh', 'read-only file system'],
])('a %s disk loses no key', async (_, spoil, cause) => {
  const { home, adminLine } = new KeyAccount();
  const script = `mount -t tmpfs -o size=64k tmpfs .ssh; printf %s "$1" >.ssh/authorized_keys
    ${spoil}
    "$0" user boss admin || echo "status $?"; cat .ssh/authorized_keys*`;
  const { stdout, stderr } = await run(
    ['unshare', '-m', 'sh', '-ec', script, built('novaboot-shell'), adminLine],
    { cwd: home, env: { HOME: home, SSH_ORIGINAL_COMMAND: 'add-key al' }, input: newKey() },
  );
  expect(stderr).toMatch(new RegExp(`^novaboot-shell: cannot change .*_keys: ${cause}.*\n$`));
  expect(stdout).toBe(`status 1\n${adminLine}`);
});

test('a key file that is a link stays one', async () => {
  const account = new KeyAccount();
  const shared = join(account.home, 'class-keys');
  renameSync(account.keyFile, shared);
  symlinkSync(shared, account.keyFile);
  await account.run('add-key al', newKey());
  expect(lstatSync(account.keyFile).isSymbolicLink()).toBe(true);
  expect(account.content()).toContain('"user al"');
  expect(statSync(shared).mode & 0o777).toBe(0o600);
});

test('takes 5,000 keys, and the same roster again', async () => {
  const [account, input] = [new KeyAccount(), roster(5000)];
  expect((await account.run('import-keys', input)).stdout).toContain('5000 added');
  expect((await account.run('import-keys', input)).stdout).toContain('5000 unchanged');
  await account.run('remove-key user2500');
  expect(await account.keys()).toHaveLength(5000);
});
