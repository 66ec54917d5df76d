// turns and log --turn, on boards and through their lab, over a real sshd.
import { readdirSync, statSync } from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import type { Board } from '../lab/lab.ts';
import { localShell } from '../lab/local-shell.ts';
import { installRelease } from '../lab/releases.ts';
import { configWith, leave, useThreeBoards } from './lab/three-boards.ts';

const rig = useThreeBoards();
const turnsOf = async (account: Board, user: string, flags = '') =>
  JSON.parse((await account.run(user, `turns --json ${flags}`)).stdout);

test("lists a lab's turns with their ends, and shows users only their own", async () => {
  const { lab, a, b, c } = rig;
  await lab.run('alice', 'console --tag=camera', '\n');
  await b.run('bob', 'reset');
  const kicked = await b.ssh('alice', 'console').sees('is on b');
  await lab.run('admin', 'kick alice');
  await kicked.exited;
  await c.write('.novaboot-shell', `console_cmd='printf "\\033]0;title\\007broken\\377"; exit 2'`);
  await c.run('bob', 'console');
  const killed = await a.hold('carol');
  await a.signalShellOf('carol', 'KILL');
  await killed.exited;
  const running = await a.hold('bob');

  const all = await turnsOf(lab, 'admin');
  const broken = 'console_cmd exited with status 2';
  expect(all).toMatchObject([
    { user: 'alice', board: 'a', command: 'console', ended: 'finished', status: null, fault: null },
    { user: 'bob', board: 'b', command: 'reset', ended: 'finished', held: expect.any(Number) },
    { user: 'alice', board: 'b', ended: 'your session was ended: kicked by admin' },
    { user: 'bob', board: 'c', ended: broken, fault: broken, waited: expect.any(Number) },
    { user: 'carol', board: 'a', ended: 'killed', held: null },
    { user: 'bob', board: 'a', ended: 'running', held: null },
  ]);
  await leave(running);
  expect(await turnsOf(lab, 'alice')).toEqual([all[0], all[2]]);
  expect(await turnsOf(b, 'alice')).toEqual([all[2]]);
  expect(await turnsOf(lab, 'admin', '--user=bob --board=c')).toEqual([all[3]]);
  expect(await turnsOf(lab, 'alice', `--since=${all[1].since}`)).toEqual([all[2]]);
  expect((await lab.run('alice', 'turns --board=a')).stdout).toMatch(
    /^ID +USER +BOARD +SINCE +WAITED +HELD +STATUS +ENDED\na-\w{8} +alice +a +\S+ +\d+s +\d+s +- +finished\n$/,
  );

  const log = (user: string, turn: { id: string }, flags = '', account: Board = lab) =>
    account.run(user, `log --turn=${turn.id} ${flags}`);
  expect((await log('alice', all[0])).stdout).toBe('alice is on a\n');
  expect((await log('alice', all[2], '', b)).stdout).toBe('alice is on b\n');
  expect((await log('admin', all[3])).stdout).toMatch(/^]0;titlebroken/);
  expect((await log('admin', all[3], '--raw')).stdout).toBe('\x1b]0;title\x07broken\xff');
  const refusals: [user: string, command: string, cause: string][] = [
    ['alice', `log --turn=${all[3].id}`, 'you have no log of turn c-'],
    ['bob', `log --turn=${all[1].id}`, 'the turn opened no console'],
    ['bob', 'log --turn=a-../../x', "is no turn's ID"],
    ['alice', 'turns --user=bob', 'admins only'],
    ['alice', 'turns --board=z', 'the lab has no board z; its boards are: a b c'],
  ];
  for (const [user, command, cause] of refusals) {
    const { status, stdout, stderr } = await lab.run(user, command);
    expect([status === 0, stdout, stderr]).toEqual([false, '', expect.stringContaining(cause)]);
  }
});

test('the client reports its status, and names its turn when it fails', async () => {
  const { server, lab, a } = rig;
  const client = (...args: string[]) =>
    server.run(['novaboot', `--ssh=${lab.as('alice')}`, '--tag=camera', ...args]);
  const resetBy = (command: string) =>
    a.write('.novaboot-shell', `tags=camera console_cmd='cat <>line' reset_cmd='${command}'`);
  await server.write('/home/student/empty', '');
  await a.sh('mkfifo line');
  await resetBy('echo booted with $((6 * 7)) >line');
  expect((await client('empty', '--exiton=booted')).stderr).not.toContain('this was turn');
  const failed = await client('empty', '--exiton=never', '--failon=booted');
  await resetBy('false');
  await client('empty', '--exiton=never');
  await a.write('.novaboot-shell', `tags=camera console_cmd='sh -i'`);
  const held = await client('--hold=novaboot --run=false');
  const library = server.start(['novaboot', '--json-lines']);
  const boards = [{ ssh: lab.as('alice'), tag: 'camera' }];
  library.type(`${JSON.stringify({ id: 1, method: 'open', boards })}\n`);
  await library.sees('"id":1');
  library.type('{"id":2,"method":"run","board":0,"command":"false"}\n');
  await library.sees(/"id":2.*\n/);
  library.stdin.end();
  await library.exited;

  // A client leaves before the server has written the end of its turn.
  await expect.poll(async () => (await turnsOf(lab, 'alice')).at(-1).ended).not.toBe('running');
  const turns = await turnsOf(lab, 'alice');
  expect(turns).toMatchObject([
    { status: 0, ended: 'finished' },
    { status: 5, ended: 'finished' },
    { status: 4, fault: 'reset_cmd exited with status 1' },
    { status: 7, ended: 'finished' },
    { status: 7, id: JSON.parse(library.stdout.split('\n')[1]).error.turn },
  ]);
  expect(held.stderr.match(/(?<=this was turn )[^;]+/g)).toEqual([turns[3].id]);
  const [, id, advice] = /this was turn (\S+); for its console: (.*)\n.*\n$/.exec(failed.stderr);
  expect(id).toBe(turns[1].id);
  expect((await server.run(advice.split(' '))).stdout).toContain('booted with 42');
});

test('metrics count each waiter once, and a lab tells of a long wait', async () => {
  const { server, lab, a, b, c } = rig;
  const settings = lab.read('.novaboot-shell');
  onTestFinished(() => lab.write('.novaboot-shell', settings));
  await lab.write('.novaboot-shell', 'notify_cmd=no-such-mailer notify_wiat=1');
  expect((await lab.run('admin', 'check')).stdout).toMatch(
    /notify_wiat is no setting.*^FAIL +notify_cmd +[^\n]*no-such-mailer/ms,
  );
  await lab.write(
    '.novaboot-shell',
    `queue=fair max_boards=1 notify_wait=0.2 notify_cmd='cat >>events'`,
  );
  await c.write('.novaboot-shell', 'console_cmd=false');
  await c.run('bob', 'console');
  await lab.run('admin', 'close c "} 1');
  const holder = await a.hold('alice');
  // b is free, but max_boards keeps alice from it.
  const waiters = [await lab.queue('alice'), await b.queue('alice'), await a.queue('bob')];
  await expect.poll(() => lab.read('events')).toContain('"text":"lab has kept alice waiting for');

  const read = `import json, sys
from prometheus_client.parser import text_string_to_metric_families as families
print(json.dumps({' '.join([s.name, *s.labels.values()]): s.value
  for family in families(sys.stdin.read()) for s in family.samples}))`;
  const metricsOf = async (account: Board) => {
    const input = (await account.run('carol', 'status --metrics')).stdout;
    return JSON.parse(await server.box.sh('/usr/bin/python3 -c "$1"', [read], { input }));
  };
  const metrics = await metricsOf(lab);
  expect(metrics).toMatchObject({
    'novaboot_boards free': 1,
    'novaboot_boards busy': 1,
    'novaboot_boards closed': 1,
    'novaboot_board_closed c': 1,
    novaboot_waiters: 3,
    'novaboot_turns_total a': 1,
    'novaboot_turns_total b': 0,
    'novaboot_faults_total c': 1,
  });
  expect(metrics.novaboot_longest_wait_seconds).toBeGreaterThan(0.2);
  expect(await metricsOf(a)).toMatchObject({ novaboot_waiters: 2, 'novaboot_boards busy': 1 });
  for (const session of [...waiters, holder]) session.kill();
});

test("a lab's list follows a history that is replaced, and outlives a copy that is no file", async () => {
  const { lab, a } = rig;
  const users = async () => (await turnsOf(lab, 'admin')).map(({ user }) => user).join(' ');
  await a.run('alice', 'reset');
  await a.sh('cd .local/state/novaboot; mv history.jsonl history.1.jsonl');
  await a.run('bob', 'reset');
  expect(await users()).toBe('alice bob');
  await a.sh('cd .local/state/novaboot; rm history.1.jsonl');
  await a.run('carol', 'reset');
  expect(await users()).toBe('bob carol');

  const copy = '/var/lib/novaboot/boards/a/history.jsonl';
  const odd = { time: '2099-01-01', user: 'x\x1b[2J', from: '', action: 'hold', waited: [] };
  await a.sh('printf "%s\\n" "$2" "{torn" >>"$1"', [copy, JSON.stringify(odd)]);
  expect((await lab.run('admin', 'turns')).stdout).toMatch(/ x\\x1b\[2J .* 0s +- +- +killed\n$/);
  for (const spoil of ['rm "$1"', 'rm -f "$1"; mkfifo "$1"', 'ln -sf /dev/zero "$1"']) {
    await a.sh(spoil, [copy]);
    expect(await users()).toBe('bob carol');
  }
});

test.each([1, 2] as const)('opens the history and the logs of release %i', async (number) => {
  const { server } = rig;
  const board = await server.addBoard(configWith(''), installRelease(number, server.box));
  await board.run('alice', 'console', '\n');
  await server.box.sh('usermod -s /usr/local/bin/novaboot-shell "$1"', [board.name]);
  expect((await board.run('alice', 'log')).stdout).toBe(`alice is on ${board.name}\n`);
  await board.run('alice', 'reset');
  expect(await turnsOf(board, 'alice')).toMatchObject([
    { id: expect.stringMatching(/^board\d+-\w{8}$/), command: 'console', ended: 'finished' },
    { command: 'reset', ended: 'finished' },
  ]);
});

test('keeps all logs within log_limit, and drops the oldest first', async () => {
  const shell = localShell(
    `handover=keep log_size=10K log_limit=64K console_cmd='yes $NB_USER | head -c 99999'`,
  );
  const state = `${shell.home}/.local/state/novaboot`;
  const sizesIn = (folder: string) =>
    readdirSync(`${state}/${folder}`).map((name) => statSync(`${state}/${folder}/${name}`).size);
  for (const user of ['a', 'b', 'c', 'd', 'e', 'e']) {
    await shell.runAs(user, 'console');
    const total = [...sizesIn('logs'), ...sizesIn('turn-logs')].reduce((sum, size) => sum + size);
    expect(total).toBeLessThanOrEqual(64 << 10);
  }
  const turns = JSON.parse((await shell.runAs('root admin', 'turns --json')).stdout);
  const logs = turns.map(({ id }) => shell.runAs('root admin', `log --turn=${id}`));
  const kept = (await Promise.all(logs)).map(({ stdout }) => stdout.length);
  expect([kept.slice(0, 3), kept.slice(-2)]).toEqual([
    [0, 0, 0],
    [10240, 10240],
  ]);
});

test("remove-key --purge deletes a user's files and logs on every board, and nobody else's", async () => {
  const { server, lab, a, b } = rig;
  await a.write('.novaboot-shell', `${configWith('camera')}uploads=private`);
  await b.sh('printf "\\nuploads=shared\\n" >>.novaboot-shell');
  const upload = (board: Board, user: string) => {
    const script = 'echo "secret of $2" >/tmp/$2.bin; rsync /tmp/$2.bin "$1:"';
    return server.box.sh(script, [board.as(user), user], { user: 'student' });
  };
  for (const user of ['bob', 'carol']) {
    for (const board of [a, b]) {
      await upload(board, user);
      await board.run(user, 'console', '\n');
    }
  }
  const traces = (user: string) =>
    server.box.sh('grep -rlE "secret of $1|$1 is on" /home/a /home/b /var/lib/novaboot || true', [
      user,
    ]);
  const bobs = await traces('bob');
  const carol = await lab.ssh('carol', 'console --tag=camera').sees('is on a');
  const alice = await b.hold('alice');

  expect(await lab.run('admin', 'remove-key --purge carol')).toMatchObject({
    status: 1,
    stdout: expect.stringMatching(
      /^Removed key .*\na: Deleted 1 file and 2 logs of carol.\nb: Deleted 0 files and 1 log /,
    ),
    stderr: expect.stringContaining('b: shared files of carol stay, since the board is held'),
  });
  expect((await carol.exited).status).not.toBe(0);
  await leave(alice);
  expect(await lab.run('admin', 'remove-key --purge carol')).toMatchObject({
    status: 0,
    stdout: 'b: Deleted 1 file and 0 logs of carol.\n',
  });
  expect([await traces('carol'), await traces('bob')]).toEqual(['', bobs]);
  expect((await lab.run('admin', 'remove-key --purge carol')).stderr).toContain(
    'nothing of theirs',
  );
  expect((await a.run('bob', 'purge alice')).stderr).toContain('admins only');
});
