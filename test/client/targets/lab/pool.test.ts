import { beforeAll, describe, expect, test } from 'vitest';
import { type Board, useLab } from '../../../lab/lab.ts';
import { installOldShell, OLD_SHELL } from '../../../lab/old-shell.ts';

const lab = useLab();
const UNREACHABLE = 'ssh://board@alice:1';
const CONFIG = `
console_cmd='echo console >>touched; echo "this is $USER"; cat'
on_cmd='echo on >>touched' reset_cmd='echo reset >>touched' handover=keep uploads=shared
target_config="--grub
--grub-preamble=for $USER"`;

async function boards(count: number, options = {}) {
  const made: Board[] = [];
  while (made.length < count) made.push(await lab.addBoard(CONFIG, options));
  return made;
}

const pool = (members: (Board | string)[]) =>
  `--ssh=${members.map((m) => (typeof m === 'string' ? m : m.as('alice')))}`;
const startClient = (members: (Board | string)[], ...args: string[]) =>
  lab.start(['novaboot', 'script', pool(members), ...args], { input: '' });

async function occupy(board: Board) {
  const holder = await (await board.hold('bob', ['-tt'])).sees('this is');
  await board.sh('rm touched');
  return holder;
}

beforeAll(async () => {
  await lab.write('/home/student/script', 'load kernel\n');
  await lab.write('/home/student/kernel', 'K');
  await installOldShell(lab);
});

test('takes a free board with its configuration, and touches no other', async () => {
  const [closed, busy, free] = await boards(3);
  await closed.run('admin', 'close smoke');
  await occupy(busy);
  const all = [UNREACHABLE, closed, busy, free];
  const { stderr, status } = await startClient(all, '--remote-expect=this is').exited;
  expect(status).toBe(0);
  expect(stderr).toMatch(/skipping ssh:.*Connection refused/);
  expect(stderr).toContain(`using ${free.as('alice')}`);
  expect(free.read('touched').split('\n').sort()).toEqual(['', 'console', 'on', 'reset']);
  expect(free.read('tftproot/menu.lst')).toMatch(
    new RegExp(`^for ${free.name}\n.*kernel /${free.name}/kernel`, 's'),
  );
  expect([closed, busy].map((board) => board.has('touched') || board.has('tftproot'))).toEqual([
    false,
    false,
  ]);
});

test('of several free boards it takes the first listed, although another answers sooner', async () => {
  const [first, second] = await boards(2);
  // The first board's host lets us in only once the second has.
  const late = 'until grep -qs . second-in; do sleep 0.02; done; exec socat - TCP:127.0.0.1:22';
  await lab.write('/home/student/late', late);
  await lab.write('/home/student/early', 'echo yes >second-in; exec socat - TCP:127.0.0.1:22');
  const hosts = 'Host bob\\n ProxyCommand sh late\\nHost carol\\n ProxyCommand sh early\\n';
  await lab.box.sh(`cp .ssh/config saved; printf '${hosts}' >>.ssh/config`, [], {
    user: 'student',
  });
  const { stderr } = await startClient([first.as('bob'), second.as('carol')]).exited;
  await lab.box.sh('mv saved .ssh/config', [], { user: 'student' });
  expect(stderr).toContain(`using ${first.as('bob')}\n`);
  expect([first.has('touched'), second.has('touched')]).toEqual([true, false]);
});

test('--tag takes only a board that has every tag', async () => {
  const [plain, partly, wholly] = await boards(3);
  await partly.write('.novaboot-shell', `${CONFIG} tags=rpi4`);
  await wholly.write('.novaboot-shell', `${CONFIG} tags='camera rpi4'`);
  const [old] = await boards(1, { shell: OLD_SHELL });
  const all = [old, plain, partly, wholly];
  expect((await startClient(all, '--tag=rpi4', '--tag=camera').exited).status).toBe(0);
  expect(all.map((board) => board.has('touched'))).toEqual([false, false, false, true]);
  expect(await startClient([partly], '--tag=camera').exited).toMatchObject({
    stderr: expect.stringMatching(/lacks the tag camera; it has rpi4\n$/),
    status: 2,
  });
});

describe('a lab fault', () => {
  const BROKEN = `${CONFIG} reset_cmd='echo reset >>touched; exit 1'`;
  const resets = (board: Board) => board.read('touched').split('reset').length - 1;

  test('before the boot moves the run to another board, once for each', async () => {
    const silent = await lab.addBoard(
      "console_cmd='echo Port already in use' reset_cmd=true target_config=--remote-expect=ready",
    );
    const [broken, good] = [await lab.addBoard(BROKEN), ...(await boards(1))];
    const { stderr, status } = await startClient([silent, broken, good]).exited;
    expect(stderr).toContain(
      `reset_cmd exited with status 1; leaving ${broken.as('alice')} for another`,
    );
    expect([resets(broken), good.read('tftproot/menu.lst')], stderr).toEqual([
      1,
      expect.stringContaining(`/${good.name}/kernel`),
    ]);
    expect(status).toBe(0);
  });

  test('on every board is named, with status 4', async () => {
    const both = [await lab.addBoard(BROKEN), await lab.addBoard(BROKEN)];
    expect(await startClient(both).exited).toMatchObject({
      stderr: expect.stringMatching(/reset_cmd exited with status 1\n$/),
      status: 4,
    });
    expect(both.map(resets)).toEqual([1, 1]);
  });

  test('after the boot moves nothing', async () => {
    const [first, second] = await boards(2);
    await first.write(
      '.novaboot-shell',
      `console_cmd='cat <>line & read x; exit 9' reset_cmd='echo booted >line'`,
    );
    await first.sh('mkfifo line');
    const client = startClient(
      [first, second],
      '--exiton=never',
      '--expect=booted',
      '--sendcont=\\n',
    );
    expect([(await client.exited).status, second.has('touched')]).toEqual([4, false]);
  });

  test('is tried again with --retry, and a verdict is not', async () => {
    const flaky = await lab.addBoard(`
      console_cmd='cat <>line' handover=keep
      reset_cmd='echo reset >>touched; [ -e warm ] && echo panic >line; touch warm; [ $(wc -l <touched) -gt 1 ]'`);
    await flaky.sh('mkfifo line');
    const { stderr, status } = await startClient(
      [flaky],
      '--retry=3',
      '--exiton=ok',
      '--failon=panic',
    ).exited;
    expect(stderr).toMatch(/status 1; trying again in 1 s \(1 of 3\)/);
    expect([status, resets(flaky)]).toEqual([5, 2]);
    const broken = await lab.addBoard(BROKEN);
    expect([(await startClient([broken], '--retry=1').exited).status, resets(broken)]).toEqual([
      4, 2,
    ]);
  });
});

test('--gen-only writes the files for a board that has the tags, or for none', async () => {
  const [plain] = await boards(1);
  const tagged = await lab.addBoard(`${CONFIG} tags=camera`);
  const generate = (members) => startClient(members, '--gen-only', '--tag=camera').exited;
  expect((await generate([plain, tagged])).status).toBe(0);
  expect(lab.read('/home/student/menu.lst')).toContain(`for ${tagged.name}`);
  expect((await generate([plain])).status).toBe(2);
});

test('takes the first board that frees, and leaves the other queues', async () => {
  const [first, second] = await boards(2);
  await occupy(first);
  const holder = await occupy(second);
  const client = lab.start(['novaboot', 'script', pool([first, second])]);
  for (const board of [first, second])
    await client.sees(`${board.as('alice')}: novaboot-shell: your place in the queue: 1`);
  holder.kill();
  await client.sees(`this is ${second.name}`);
  await expect.poll(async () => (await first.status()).queue).toEqual([]);
  expect(first.has('touched')).toBe(false);
});

test('~~. leaves the queues of a pool', async () => {
  const both = await boards(2);
  for (const board of both) await occupy(board);
  const user = await lab.startOnTerminal(['novaboot', 'script', pool(both)]);
  (await user.sees('type ~~. to leave')).type('~~.');
  await user.exited;
  for (const board of both) await expect.poll(async () => (await board.status()).queue).toEqual([]);
});

test('of two boards that free together, one is touched', async () => {
  const both = await boards(2);
  const holders = [await occupy(both[0]), await occupy(both[1])];
  const client = await startClient(both).sees(/queue: 1.*queue: 1/s);
  for (const holder of holders) holder.kill();
  expect((await client.exited).status).toBe(0);
  expect(both.filter((board) => board.has('touched'))).toHaveLength(1);
});

test('the exit status tells no board in time from a broken lab', async () => {
  const [busy, closed] = await boards(2);
  await occupy(busy);
  await closed.run('admin', 'close smoke');
  expect((await startClient([busy, UNREACHABLE], '--wait=0').exited).status).toBe(3);
  expect((await startClient([closed, UNREACHABLE]).exited).status).toBe(3);
  expect((await startClient([UNREACHABLE, busy.as('stranger')]).exited).status).toBe(4);
  expect((await startClient([busy, closed], '--on').exited).status).toBe(2);
});

test('boards with the original protocol can be used, waited for and pooled', async () => {
  const [busy, free] = await boards(2, { shell: OLD_SHELL });
  const holder = await occupy(busy);
  expect((await startClient([busy, free]).exited).status).toBe(0);
  expect([busy.has('touched'), free.read('tftproot/kernel')]).toEqual([false, 'K']);
  expect((await startClient([busy], '--wait=0').exited).status).toBe(3);

  const client = await startClient([busy, UNREACHABLE]).sees('Target is occupied');
  holder.kill();
  expect([(await client.exited).status, busy.read('tftproot/kernel')]).toEqual([0, 'K']);
});

test('--status prints a row for each board, and touches none', async () => {
  const [free, busy, closed] = await boards(3);
  const [old] = await boards(1, { shell: OLD_SHELL });
  await occupy(busy);
  await busy.queue('carol');
  await closed.run('admin', 'close on fire');
  const { stdout, status } = await lab.run([
    'novaboot',
    '--status',
    pool([free, busy, closed, old, UNREACHABLE]),
  ]);
  const [totals, table, remarks, queue] = stdout.split('\n\n');
  expect(totals).toBe('5 boards: 1 busy, 1 free, 1 closed, 1 unknown, 1 unreachable; 1 waiting');
  expect(table.split('\n').map((line) => line.split(/ {2,}/))).toEqual([
    ['BOARD', 'HOLDER', 'HELD', 'POWER'],
    [free.as('alice'), '(free)', '-', '-'],
    [busy.as('alice'), 'bob', expect.stringMatching(/^\d\w+$/), 'on'],
    [closed.as('alice'), '(closed)', '-', '-'],
    [old.as('alice'), '(unknown)', '-', '-'],
    [UNREACHABLE, '(unreachable)', '-', '-'],
  ]);
  expect(remarks).toMatch(/on fire\n.*its shell has no status command\n[^]*refused/);
  expect(queue).toMatch(/\n1 +carol +\w+ +board/);
  expect([status, free.has('touched'), old.has('touched')]).toEqual([0, false, false]);
});
