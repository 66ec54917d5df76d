import { beforeAll, describe, expect, test } from 'vitest';
import { SAFE_FLAGS } from '../../../shell/upload/receive/arguments.ts';
import { installRelease } from '../../lab/releases.ts';
import { type Board, useLab } from '../../lab/lab.ts';

const lab = useLab();
/** For tests that look at tftproot after the upload's turn. */
const SHARED = 'uploads=shared';
const UNTOUCHED = `${SHARED} handover=keep\n`;
const asStudent = (script: string) => lab.box.sh(script, [], { user: 'student' });
const upload = (board: Board, ...args: string[]) =>
  lab.run(['rsync', ...args, `${board.as('bob')}:`]);
const listing = (board: Board) =>
  board.sh('cd tftproot && find . -mindepth 1 -printf "%P %y\\n" | sort');

beforeAll(() =>
  asStudent(`mkdir -p tree/boot; echo kernel >tree/boot/vmlinuz; ln -s boot/vmlinuz tree/latest
    ln -s ../latest tree/boot/again; echo new >file; echo odd >"tree/$(printf 'caf\\351 $x;*')"`),
);

test.each([
  '-av',
  '-avzP',
  '-rlt',
  '-a --delay-updates --bwlimit=9000 --stats',
  '-aic --info=progress2',
])('an ordinary rsync %s works', async (flags) => {
  const board = await lab.addBoard(SHARED);
  for (let round = 0; round < 2; round++) {
    expect(await upload(board, ...flags.split(' '), 'tree/')).toMatchObject({
      stderr: '',
      status: 0,
    });
  }
  expect(await listing(board)).toBe(
    'boot d\nboot/again l\nboot/vmlinuz f\ncaf\xe9 $x;* f\nlatest l\n',
  );
  expect(await board.sh('cat tftproot/boot/again')).toBe('kernel\n');
});

test('the long flags and the old protocol of openrsync work, also for a second upload', async () => {
  const board = await lab.addBoard('uploads=private');
  // The others would change what the two sides say to each other.
  const changesProtocol = /^(dry-run|checksum|compress|whole-file|itemize-changes)$/;
  const flags = Object.keys(SAFE_FLAGS).filter((name) => !changesProtocol.test(name));
  const long = flags.map((name) => `--${name}`);
  await lab.write(
    '/home/student/rsh',
    `exec ssh -l "$2" "$3" rsync --server ${long.join(' ')} . .`,
  );
  for (let round = 0; round < 2; round++) {
    const args = ['--protocol=27', '-e', 'sh rsh', ...long, 'tree/boot/vmlinuz'];
    expect(await upload(board, ...args)).toMatchObject({ stderr: '', status: 0 });
  }
  expect(board.uploaded('bob', 'tree/boot/vmlinuz')).toBe('kernel\n');
});

test('a strict umask closes nothing in tftproot, and what release 1 closed there is opened', async () => {
  const { shell } = installRelease(1, lab.box);
  const board = await lab.addBoard(SHARED, { shell });
  const strictly = (program: string) =>
    lab.box.sh(
      `printf '#!/bin/sh\\numask 077; exec %s "$@"' "$2" >/srv/novaboot-strict
      chmod 755 /srv/novaboot-strict; usermod -s /srv/novaboot-strict "$1"`,
      [board.name, program],
    );
  const modes = () => board.sh('find tftproot -printf "%P %m\\n" | sort');
  await asStudent('umask 077; mkdir -p strict/boot strict/dtb; cd strict; touch boot/k dtb/d');
  await strictly(shell);
  await upload(board, '-aR', 'strict/./boot/k');
  expect(await modes()).toBe(' 700\nboot 700\nboot/k 600\n');
  await strictly('/usr/local/bin/novaboot-shell');
  await upload(board, '-aR', 'strict/./boot/k', 'strict/./dtb/d');
  expect(await modes()).toBe(' 700\nboot 755\nboot/k 644\ndtb 755\ndtb/d 644\n');
});

test.each(['shared', 'private'])(
  "a folder of root's refuses the whole of a %s upload, by name",
  async (uploads) => {
    const board = await lab.addBoard(`uploads=${uploads}`);
    await board.write('tftproot/file', 'old');
    await lab.box.sh('mkdir "$1/tftproot/boot"', [board.home]);
    const { stderr, status } = await upload(board, '-R', 'file', 'tree/./boot/vmlinuz');
    expect(stderr).toContain(`cannot write to the folder ${board.home}/tftproot/boot: permission`);
    expect(status).toBe(1);
    await board.run('bob', 'remove-files --all');
    expect([await listing(board), board.read('tftproot/file')]).toEqual([
      'boot d\nfile f\n',
      'old',
    ]);
  },
);

test.each([
  ['a reserved name', 'mkdir .novaboot-covered', 'is reserved'],
  ['a long path', 'mkdir -p $(printf "%0200d/" 1 2 3 4 5 6)', 'is over 1024 bytes'],
  ['a path too long to open', 'mkdir -p $(printf "%0100d/" $(seq 40))', 'name too long'],
])('%s is refused, and leaves nothing', async (_, make, cause) => {
  const board = await lab.addBoard(SHARED);
  await asStudent(`rm -rf odd; mkdir odd; cd odd; touch file; ${make}`);
  const { stderr, status } = await upload(board, '-r', 'odd/');
  expect(stderr).toContain(cause);
  // 12 is rsync's own, for an upload that the shell has stopped before its end.
  expect(status).toBeOneOf([1, 12]);
  expect(await board.sh('find tftproot .local -name file')).toBe('');
});

test('a large file that changed a little is sent as differences', async () => {
  const board = await lab.addBoard(SHARED);
  await asStudent('head -c 4000000 /dev/urandom >large');
  await upload(board, 'large');
  await asStudent('echo more >>large');
  const { stdout } = await upload(board, '--stats', 'large');
  expect(Number(/Literal data: ([\d,]+)/.exec(stdout)[1].replaceAll(',', ''))).toBeLessThan(10_000);
  expect(await board.sh('sha1sum <tftproot/large')).toBe(await asStudent('sha1sum <large'));
});

describe('a non-admin', () => {
  let board: Board;
  beforeAll(async () => {
    board = await lab.addBoard(UNTOUCHED);
  });

  test.each([
    ['-s', '-s'],
    ['-H', '-H'],
    ['-K', '-K'],
    ['-b', '-b'],
    ['-rm', '-m'],
    ['-X', '-X'],
    ['-y', '-y'],
    ['-r --delete', '--delete'],
    ['--inplace', '--inplace'],
    ['--append', '--append'],
    ['--temp-dir=..', '--temp-dir'],
    ['--partial-dir=..', '--partial-dir'],
    ['--backup-dir=..', '-b'],
    ['--link-dest=..', '--link-dest'],
    ['--copy-dest=..', '--copy-dest'],
    ['--compare-dest=..', '--compare-dest'],
    ['-M--log-file=../.novaboot-shell', '--log-file'],
    ['-M--write-batch=../x', '--write-batch'],
    ['-M--files-from=../.novaboot-shell', '--files-from'],
    ['-M--filter=merge_../.novaboot-shell', '--filter'],
    ['-M--no-munge-links', '--no-munge-links'],
    ['-M--daemon', '--daemon'],
    ['-M--write-devices', '--write-devices'],
    ['--super', '--super'],
    ['--mkpath', '--mkpath'],
  ])('is refused rsync %s by name', async (flags, named) => {
    const { stderr, status } = await upload(board, ...flags.split(' '), 'file');
    expect(stderr).toContain(`novaboot-shell: Command not allowed: rsync option ${named}`);
    expect(status).not.toBe(0);
    expect([board.read('.novaboot-shell'), board.has('tftproot/file')]).toEqual([UNTOUCHED, false]);
  });

  test.each(['..', '../.novaboot-shell', '/tmp/x', 'sub/', '~'])(
    'cannot name the destination %s',
    async (path) => {
      const { stderr } = await lab.run(['rsync', 'file', `${board.as('bob')}:${path}`]);
      expect(stderr).toContain('Command not allowed: rsync destination');
    },
  );

  test.each(['.', '../.ssh/'])('cannot download %s', async (path) => {
    const { stderr } = await lab.run(['rsync', '-r', `${board.as('bob')}:${path}`, 'loot']);
    expect(stderr).toContain('files can only be uploaded');
    expect(lab.exists('/home/student/loot')).toBe(false);
  });

  test('cannot climb out with a relative name', async () => {
    await upload(board, '-R', 'tree/./../file');
    expect(board.has('file')).toBe(false);
  });
});

test('outward links, devices, FIFOs and set-ID bits do not arrive, and the rest does', async () => {
  const board = await lab.addBoard(SHARED);
  await lab.box
    .sh(`mkdir -p /tmp/bad/sub; cd /tmp/bad; echo x >suid; chmod 6777 suid; chmod 2777 sub
    mknod null c 1 3; mkfifo fifo; ln -s /etc/passwd absolute; ln -s .. up; ln -s ../.. sub/up
    ln -s . here; ln -s here/.. through; ln -s ../here/../.ssh sub/round`);
  const { stderr, status } = await upload(board, '-a', '/tmp/bad/');
  expect(status).toBe(0);
  expect(stderr).toContain('skipped absolute: a link that leads out of tftproot');
  expect(await listing(board)).toBe('here l\nsub d\nsuid f\n');
  expect(await board.sh('stat -c %a tftproot/suid tftproot/sub')).toBe('755\n755\n');
});

test('links that are already in tftproot lead no upload out of it', async () => {
  const board = await lab.addBoard(UNTOUCHED);
  await board.sh(
    'mkdir tftproot; cd tftproot; ln -s .. out; ln -s ../.novaboot-shell soft; ln ../.novaboot-shell hard',
  );
  await asStudent(
    'mkdir -p evil/out; cd evil; echo pwned | tee soft hard out/.novaboot-shell; ln -s out/.ssh peek',
  );
  await upload(board, '-l', 'evil/peek');
  await upload(board, '-R', '--no-implied-dirs', 'evil/./out/.novaboot-shell');
  await upload(board, '-p', '--chmod=777', 'evil/soft', 'evil/hard');
  expect(board.read('.novaboot-shell')).toBe(UNTOUCHED);
  expect(await listing(board)).toBe('hard f\nout d\nout/.novaboot-shell f\nsoft f\n');
});

describe('upload_limit', () => {
  const REFUSAL = 'over its limit of 1 MiB (upload_limit)';

  test('covers all of tftproot, counts a replaced file once, and leaves what was there whole', async () => {
    const board = await lab.addBoard(`${SHARED} upload_limit=1M`);
    await asStudent('head -c 700000 /dev/urandom >a; cp a b');
    for (let round = 0; round < 2; round++) expect((await upload(board, 'a')).status).toBe(0);
    const refused = await upload(board, 'b', 'file');
    expect(refused.stderr).toContain(REFUSAL);
    expect(refused.status).not.toBe(0);
    expect(await listing(board)).toBe('a f\n');
    expect(await board.sh('sha1sum <tftproot/a')).toBe(await asStudent('sha1sum <a'));
  });

  test.each([
    ['a huge file', 'truncate -s 100G flood/huge'],
    ['a heap of empty files', 'cd flood; seq 2000 | xargs touch'],
    ['files in an unreadable folder', 'mkdir flood/hidden; truncate -s 2M flood/hidden/x'],
  ])('stops %s', async (name, make) => {
    const board = await lab.addBoard(`${SHARED} upload_limit=1M`);
    await asStudent(`rm -rf flood; mkdir flood; ${make}`);
    const flags = name.includes('unreadable') ? ['-a', '--chmod=D000'] : ['-r'];
    expect((await upload(board, ...flags, 'flood/')).stderr).toContain(REFUSAL);
    expect(await listing(board)).toBe('');
  });
});

test.each(['client', 'shell'])(
  'an upload whose %s is killed leaves the old kernel whole',
  async (victim) => {
    const board = await lab.addBoard(SHARED);
    await board.write('tftproot/big', 'old');
    await asStudent('head -c 30000000 /dev/urandom >big');
    const slow = lab.start(['rsync', '-P', '--bwlimit=300', 'big', `${board.as('bob')}:`]);
    await expect.poll(() => board.sh('find . -type f -size +10k')).not.toBe('');
    if (victim === 'client') lab.box.kill(slow, 'SIGTERM');
    else await board.signalShellOf('bob', 'KILL');
    await board.expectNoProcessLeft();
    expect(board.read('tftproot/big')).toBe('old');
    await upload(board, 'file');
    expect(await listing(board)).toBe('big f\nfile f\n');
  },
);

test("an upload widens sshd's pipe, so that a fast network does not stall it", async () => {
  const board = await lab.addBoard(SHARED);
  await board.ssh('alice', 'rsync --server -Re.LsfxCIvu . .').sees(/[^]/);
  const F_GETPIPE_SZ = 1032;
  const ask = `perl -e 'print fcntl STDIN, ${F_GETPIPE_SZ}, 0' </proc/$(pgrep -o -u "$1" -x rsync)/fd/0`;
  await expect.poll(() => lab.box.sh(ask, [board.name])).toBe(String(1 << 20));
});
