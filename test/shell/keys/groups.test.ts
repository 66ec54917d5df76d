import { expect, test } from 'vitest';
import { KeyAccount, newKey } from '../../lab/key-account.ts';

const groupsIn = async (account: KeyAccount) =>
  Object.fromEntries((await account.keys()).map(({ user, groups = [] }) => [user, groups.join()]));

test('add-key sets groups only when asked to', async () => {
  const [account, key] = [new KeyAccount(), newKey()];
  expect((await account.run('add-key --group=ci --group=@staff eve', key)).stdout).toContain(
    '(@ci, @staff)',
  );
  await account.run('add-key --expires 2099-01-01 eve', key);
  expect((await account.run('list-keys')).stdout).toMatch(/eve +user,@ci,@staff +2099/);
  expect((await account.run('add-key --group=a"b eve', key)).stderr).toContain('cannot be a group');
  await account.run('add-key --group= eve', key);
  expect(account.content()).not.toContain('environment');
});

test('the sync of one group touches no other', async () => {
  const account = new KeyAccount();
  const row = Object.fromEntries(
    ['ann', 'ben', 'cat', 'dan'].map((name) => [name, `${name},${newKey()}`]),
  );
  const first = await account.run(
    'import-keys',
    `name,key,Group\n${row.ann},staff\n${row.dan},Monday 9:00\n`,
  );
  expect(first).toMatchObject({
    status: 0,
    stderr: expect.stringContaining('skipped the groups "Monday 9:00"'),
  });
  await account.run('import-keys --group=os', [row.ann, row.ben, row.cat].join('\n'));
  expect(await groupsIn(account)).toEqual({
    boss: '',
    ann: 'staff,os',
    ben: 'os',
    cat: 'os',
    dan: '',
  });
  expect((await account.run('import-keys --group= --sync', row.ben)).status).toBe(1);
  expect((await account.run('import-keys --group=os --sync', row.ben)).stdout).toContain(
    '1 updated, 1 unchanged, 1 removed',
  );
  expect(await groupsIn(account)).toEqual({ boss: '', ann: 'staff', ben: 'os', dan: '' });
});

test("a web form's answers choose no group", async () => {
  const account = new KeyAccount();
  const { stderr } = await account.run(
    'import-keys',
    `Timestamp,Email,Key,Group\n2031-01-01 10:00,eve@uni.example,${newKey()},staff\n`,
  );
  expect(await groupsIn(account)).toEqual({ boss: '', 'eve@uni.example': '' });
  expect(stderr).toContain('skipped the column of groups');
});

test.each([
  'name,key,group,enrolled',
  'name,key,group,timestamp',
  'enrolled,group,key,name',
  'email,key,group,enrolled',
])('a list with the columns %s keeps its groups', async (header) => {
  const account = new KeyAccount();
  const cells = { name: 'eve@uni.example', email: 'eve@uni.example', key: newKey(), group: 'os' };
  const row = header.split(',').map((column) => cells[column] ?? '2031-01-01 10:00');
  await account.run('import-keys', `${header}\n${row.join()}\n`);
  expect(await groupsIn(account)).toEqual({ boss: '', 'eve@uni.example': 'os' });
});
