// scp, sftp, pscp and rsync upload into the user's own files, and take no turn.
import { beforeAll, describe, expect, test } from 'vitest';
import { LabAccount } from '../../lab/lab-account.ts';
import type { Board } from '../../lab/lab.ts';
import { AREA, CONSOLE, useUploadLab } from './rig.ts';

const { lab, addServedBoard, make, tftp, during, filesOf } = useUploadLab();

let hostKey: string;
beforeAll(async () => {
  await lab.box.sh('cd ~/.ssh; puttygen alice -o alice.ppk', [], { user: 'student' });
  hostKey = (await lab.box.sh('ssh-keygen -lf /run/host_key.pub')).split(' ')[1];
});

const pscp = (protocol: string) => () => [
  ...['pscp', '-batch', '-q', protocol, '-hostkey', hostKey],
  ...['-i', '/home/student/.ssh/alice.ppk'],
];
const TOOLS = {
  scp: () => ['scp'],
  'scp -O': () => ['scp', '-O'],
  'pscp -sftp': pscp('-sftp'),
  'pscp -scp': pscp('-scp'),
};

/** As alice. */
function copy(tool: string, cwd: string, args: string[], to: Board, name = '') {
  const host = tool.startsWith('pscp') ? `${to.name}@127.0.0.1` : to.as('alice');
  return lab.run([...TOOLS[tool](), ...args, `${host}:${name}`], { cwd });
}

async function send(to: Board, files: Record<string, string | number>) {
  const done = await copy('scp', await make(files), Object.keys(files), to);
  expect(done).toMatchObject({ status: 0, stderr: '' });
}

const sftp = (to: Board, user: string, input: string, cwd?: string) =>
  lab.run(['sftp', '-b', '-', to.as(user)], { input, cwd });

describe.each(Object.keys(TOOLS))('%s', (tool) => {
  test('uploads files and folders while another user holds the board', async () => {
    const board = await lab.addBoard(CONSOLE);
    await board.hold('bob');
    const cwd = await make({
      'app.elf': 'a longer text',
      big: 3e6,
      empty: '',
      'dir/in/ú loha': 'u',
    });
    await lab.box.sh('cd "$1"; chmod 6777 app.elf; touch -d @1000000000 app.elf', [cwd]);
    const ok = { status: 0 };
    expect(
      await copy(tool, cwd, ['-r', '-p', 'app.elf', 'big', 'empty', 'dir'], board),
    ).toMatchObject(ok);
    const stored = `${board.home}/${AREA}/users/alice/files`;
    await lab.box.sh('diff -r "$1" "$2"', [cwd, stored]);
    expect(await lab.box.sh('stat -c "%a %Y" "$1/app.elf"', [stored])).toBe('755 1000000000\n');

    expect(await copy(tool, cwd, ['dir/in/ú loha'], board, 'app.elf')).toMatchObject(ok);
    expect(await copy(tool, cwd, ['app.elf'], board, 'dir/new  name')).toMatchObject(ok);
    expect(board.uploaded('alice', 'app.elf')).toBe('u');
    expect(board.uploaded('alice', 'dir/new  name')).toBe('a longer text');
    expect((await board.status()).holder.user).toBe('bob');
  });

  test('stores nothing of an upload that is refused', async () => {
    const board = await lab.addBoard(`${CONSOLE} upload_limit=1M`);
    await send(board, { first: 'old' });
    const cwd = await make({ first: 'new', large: 2e6 });
    const refused = await copy(tool, cwd, ['first', 'large'], board);
    expect(refused.status).not.toBe(0);
    const shown = /-O|-scp/.test(tool) ? refused : await board.run('alice', 'list-files');
    expect(shown.stderr).toContain('limit of 1 MiB (upload_limit)');
    for (const name of ['../x', '/etc/x', '.novaboot-covered', 'none/']) {
      expect((await copy(tool, cwd, ['first'], board, name)).status, name).not.toBe(0);
    }
    await board.write('.novaboot-shell', `${CONSOLE} allow=bob`);
    expect((await copy(tool, cwd, ['first'], board)).status).not.toBe(0);
    expect(await filesOf(board, 'alice')).toEqual(['first']);
    expect(board.uploaded('alice', 'first')).toBe('old');
  });
});

test.each([[[]], [['-O']]])('a cut connection leaves the old files: scp %j', async (flags) => {
  const board = await lab.addBoard(CONSOLE);
  await send(board, { first: 'old', second: 'old' });
  const cwd = await make({ first: 'new', second: 2e7 });
  const scp = ['scp', ...flags, '-l', '800', 'first', 'second', `${board.as('alice')}:`];
  const sending = lab.start(scp, { cwd });
  const stage = (name: string) => board.sh(`find ${AREA}/stages -name "$1"`, [name]);
  await expect.poll(() => stage('draft-2')).not.toBe('');
  lab.box.kill(sending, 'SIGTERM');
  await expect.poll(() => stage('part-*').catch(() => 'changing')).toBe('');
  expect(['first', 'second'].map((name) => board.uploaded('alice', name))).toEqual(['old', 'old']);
});

test("sftp lists, renames and removes the user's files, and reaches nothing else", async () => {
  const board = await lab.addBoard(CONSOLE);
  await board.write('tftproot/common', 'common');
  const cwd = await make({ a: 'a', 'dir/b': 'b' });
  expect((await sftp(board, 'bob', 'put a secret', cwd)).status).toBe(0);
  const session = await sftp(
    board,
    'alice',
    'put a\nput -r dir\nrename a dir/c\nchmod 4755 dir/c\ncd ..\n@ls -1a\n@ls -l dir\n',
    cwd,
  );
  expect(session).toMatchObject({ status: 0, stderr: '' });
  expect(session.stdout).toMatch(/\ndir\n-rw-r--r-- .* 1 .*b\n-rwxr-xr-x .* 1 .*c\n$/);
  const forbidden = [
    ...['get dir/b got', 'get /etc/passwd got', 'rm secret', 'rm common', 'rmdir dir'],
    ...['rm ../../bob/files/secret', 'ln -s /etc link', 'ln dir/b hard', 'rename dir/b ../b'],
    ...['ls ../../bob', 'chmod 777 common', 'put a dir/none/a'],
  ];
  const tried = await sftp(board, 'alice', forbidden.map((line) => `@-${line}\n`).join(''), cwd);
  expect(tried.stderr.trim().split('\n')).toHaveLength(forbidden.length);
  expect(await filesOf(board, 'admin', '--everyone')).toEqual([
    ...['null:common', 'alice:dir/b', 'alice:dir/c', 'bob:secret'],
  ]);
  expect((await sftp(board, 'alice', 'rm dir/*\nrmdir dir\n')).status).toBe(0);
  expect(await filesOf(board, 'alice')).toEqual([]);

  await board.run('admin', 'close for repair');
  expect((await sftp(board, 'alice', 'ls\n')).stderr).toContain('closed: for repair');
});

test.each(['internal-sftp', '/usr/libexec/openssh/sftp-server -f AUTH -l INFO'])(
  'the subsystem may be %s',
  async (command) => {
    const board = await lab.addBoard(CONSOLE);
    const init = Buffer.from([0, 0, 0, 5, 1, 0, 0, 0, 3]);
    expect((await board.run('alice', command, init)).stdout[4]).toBe('\x02');
  },
);

test("TFTP shows an upload at once in its user's turn, and never in another's", async () => {
  const board = await addServedBoard('');
  await during(board, 'bob', async () => {
    await send(board, { app: 'one' });
    expect(await tftp(board, 'app')).toEqual({});
  });
  await during(board, 'alice', async () => {
    expect(await tftp(board, 'app')).toEqual({ app: 'one' });
    await send(board, { app: 'two' });
    expect(await tftp(board, 'app')).toEqual({ app: 'two' });
  });
  expect(await tftp(board, 'app')).toEqual({});
});

test("shared uploads are shared at once, or else after the holder's turn", async () => {
  const board = await addServedBoard('uploads=shared');
  await send(board, { app: 'one' });
  await during(board, 'bob', async () => {
    await send(board, { app: 'two' });
    expect(await tftp(board, 'app')).toEqual({ app: 'one' });
  });
  expect(await tftp(board, 'app')).toEqual({ app: 'two' });
  await board.write('tftproot/boot/common', 'common');
  const session = await sftp(
    board,
    'alice',
    'put app boot\nrm app\n',
    await make({ app: 'three' }),
  );
  expect(session.status).toBe(0);
  expect(await tftp(board, 'app', 'boot/app')).toEqual({ 'boot/app': 'three' });
});

test("an upload makes room with absent users' files, and never with the holder's", async () => {
  const board = await lab.addBoard(`${CONSOLE} upload_limit=1M`);
  const cwd = await make({ file: 6e5 });
  await sftp(board, 'bob', 'put file', cwd);
  await during(board, 'bob', async () => {
    expect((await copy('scp -O', cwd, ['file'], board)).stderr).toContain("the holder's, common");
  });
  expect((await copy('scp -O', cwd, ['file'], board)).status).toBe(0);
  expect(await filesOf(board, 'admin', '--everyone')).toEqual(['alice:file']);
});

test("a lab's files reach whichever board the user gets, for that turn", async () => {
  const account = await LabAccount.create(lab);
  const boards = [
    await addServedBoard('tags=one'),
    await addServedBoard('tags=two uploads=shared'),
  ];
  for (const board of boards) await account.join(board);
  await send(account, { app: 'one' });
  const cwd = await make({ 'boot/dtb': 'dtb' });
  const rsync = await lab.run(['rsync', '-R', 'boot/dtb', `${account.as('alice')}:`], { cwd });
  expect(rsync).toMatchObject({ status: 0, stderr: '' });

  for (const [index, tag] of ['one', 'two'].entries()) {
    const holder = await account.ssh('alice', `console --tag=${tag}`).sees('Connected');
    expect(await tftp(boards[index], 'app', 'boot/dtb')).toEqual({ app: tag, 'boot/dtb': 'dtb' });
    await send(account, { app: 'two' });
    expect(await tftp(boards[index], 'app')).toEqual({ app: 'two' });
    holder.stdin.end();
    await holder.exited;
    expect(await tftp(boards[index], 'app', 'boot/dtb')).toEqual({});
  }

  expect((await sftp(account, 'bob', '@ls')).stdout).toBe('');
  expect(await filesOf(account, 'alice')).toEqual(['app', 'boot/dtb']);
  const removal = await account.run('alice', 'remove-files boot');
  expect(removal.stdout).toBe(`${account.name}: Removed 1 file, 3 bytes.\n`);
  expect((await sftp(account, 'alice', 'rm app')).status).toBe(0);
  expect(await filesOf(account, 'alice')).toEqual([]);
});

test('bad input is refused in one line, and a Windows path leaves its last name', async () => {
  const board = await lab.addBoard(CONSOLE);
  const refused = {
    'C0644 1 ..\nx\0': 'is no name',
    'C0644 1 a/b\nx\0': 'is no name',
    'C0644 1 \xfa\nx\0': 'not UTF-8',
    'C0644 5 cut\nx': 'ended in the middle',
    'D0755 0 dir\nC0644 1 a\nx\0': 'ended in the middle',
    'C0644 -1 a\n': "not scp's protocol",
    'C0644 99999999999999 a\n': 'upload_limit',
  };
  for (const [input, cause] of Object.entries(refused)) {
    const { status, output } = await board.run('alice', 'scp -t .', Buffer.from(input, 'latin1'));
    expect([status, output], input).toEqual([1, expect.stringMatching(`^[^\n]*${cause}.*\n$`)]);
  }
  const garbage = await board.run('alice', 'internal-sftp', 'not a packet');
  expect([garbage.status, garbage.stderr.split('\n').length]).toEqual([1, 2]);
  await board.run('alice', 'scp -t .', 'C0644 1 .\\build\\app.elf\nx\0');
  expect(await filesOf(board, 'alice')).toEqual(['app.elf']);
});
