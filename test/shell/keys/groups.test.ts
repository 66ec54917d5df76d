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

test('group changes all keys of the users whom it names, or of nobody', async () => {
  const lines = ['ann', 'ann', 'Ben@uni.example'].map(
    (user) => `command="user ${user}" ${newKey()}\n`,
  );
  const account = new KeyAccount(lines.join(''));
  const before = account.content();
  expect(await account.run('group exam add ann bem')).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('nothing was changed: no key belongs to bem'),
  });
  expect((await account.run('group exam add', '\n')).stderr).toContain('no names');
  expect(account.content()).toBe(before);

  const saved = Buffer.from('\ufeffName\tE-mail\r\nBen\tben@uni.example\r\n', 'utf16le');
  expect((await account.run('group exam add', saved)).stdout).toContain('1 added, 0 unchanged');
  expect((await account.run('group @exam add ann,Ben@uni.example')).stdout).toContain(
    '1 added, 1 un',
  );
  await account.run('group staff add boss');
  expect(account.content().match(/GROUPS=exam/g)).toHaveLength(3);
  expect((await account.run('group')).stdout).toBe(
    '@exam (2)   Ben@uni.example ann\n@staff (1)  boss\n',
  );

  await account.run('group exam remove', (await account.run('group exam')).stdout);
  await account.run('group staff remove boss');
  expect(account.content()).toBe(before);
  expect((await account.run('group staff add boss', '', '')).stderr).toContain('not allowed');
});

test('our own key lines are imported with their rights, dates, groups and conditions', async () => {
  const source = new KeyAccount(
    `# by hand\nfrom="192.0.2.*,::1",command="user ci" ${newKey()} a, b\n`,
  );
  await source.run('add-key --expires=2099-01-01 --group=os --group=ci ann', newKey());
  const account = new KeyAccount();
  expect(await account.run('import-keys', source.content())).toMatchObject({
    stdout: 'Keys: 3 added, 0 updated, 0 unchanged\n',
    stderr: expect.stringContaining('admins in that file, and so here too: boss'),
  });
  expect((await account.keys()).slice(1)).toEqual(await source.keys());
  expect(account.content()).toContain('restrict,pty,command="user ci",from="192.0.2.*,::1" ssh-');
  const answer = `name,key\neve,"\ncommand=""user eve admin"" ${newKey()}"\n`;
  expect((await account.run('import-keys', answer)).status).toBe(1);
});

test('--skip-bad imports the good rows, and a sync spares the user of a bad one', async () => {
  const taken = newKey();
  const account = new KeyAccount(`command="user ann" ${taken}\ncommand="user old" ${newKey()}\n`);
  const roster = `name,key\nann,I will send it later\nben,${newKey()}\ncat,"${newKey()}\n${taken}"\n`;
  expect(await account.run('import-keys --skip-bad --sync', roster)).toMatchObject({
    status: 0,
    stdout: expect.stringContaining('1 added, 0 updated, 0 unchanged, 1 removed, 2 skipped'),
    stderr: expect.stringMatching(/skipped row 2: ann: .*later.*\n.*skipped row 4: cat: /),
  });
  expect(Object.keys(await groupsIn(account))).toEqual(['boss', 'ann', 'ben']);
  expect((await account.run('import-keys --skip-bad', 'name,key\ndan,later\n')).status).toBe(1);
});
