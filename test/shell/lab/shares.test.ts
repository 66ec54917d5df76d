import { beforeEach, describe, expect, test } from 'vitest';
import type { Board } from '../../lab/lab.ts';
import type { Program } from '../../lab/program.ts';
import { boardOf, configWith, leave, placesOf, useThreeBoards } from './three-boards.ts';

const rig = useThreeBoards();
const { server } = rig;

/** As an admin would: an edit in `shell`. */
const setOnLab = (settings: string) =>
  rig.lab.run('admin', 'shell', `echo "${settings}" >.novaboot-shell`);
const joinGroup = (user: string, group: string) =>
  rig.lab.run('admin', `add-key --group=${group} ${user}`, server.publicKey(user));
const usersOf = (queue) => queue.map(({ user }) => user);
const hasPlace = (waiter: Program, place: number) =>
  expect.poll(() => placesOf(waiter).at(-1)).toBe(place);

beforeEach(() => setOnLab('queue=fair').then(() => {}));

describe('queue=fair', () => {
  test.each(['lab', 'lone board'])(
    'on a %s, the least board time goes first, and places stay true',
    async (kind) => {
      const account =
        kind === 'lab' ? rig.lab : await server.addBoard(`${configWith('')} queue=fair`);
      const direct = kind === 'lab' ? rig.a : account;
      const console = kind === 'lab' ? 'console --tag=camera' : 'console';
      const holder = await account.ssh('alice', console).sees('is on');
      const first = await account.queue('alice', console);
      const second = await direct.queue('alice');
      const leaver = await direct.queue('admin');
      await hasPlace(first, 2);
      leaver.kill();
      await hasPlace(first, 1);
      const bob = await account.queue('bob', console);
      const carol = await direct.queue('carol');
      expect([bob, carol].flatMap(placesOf)).toEqual([1, 2]);
      await Promise.all([hasPlace(first, 3), hasPlace(second, 4)]);
      const order = ['bob', 'carol', 'alice', 'alice'];
      expect(usersOf((await direct.status()).queue)).toEqual(order);
      if (kind === 'lab') {
        const { boards, queue } = await account.status();
        expect([usersOf(boards[0].queue), usersOf(queue)]).toEqual([order, ['bob', 'alice']]);
      }

      await leave(holder);
      await bob.sees('is on');
      await Promise.all([hasPlace(carol, 1), hasPlace(first, 2)]);
      await leave(bob);
      await carol.sees('is on');
      // A turn that has ended counts too.
      const again = await account.queue('bob', console);
      await leave(carol);
      for (const next of [again, first, second]) await leave(await next.sees('is on'));
    },
  );
});

test('max_boards counts both accounts, leaves free boards to others, and outlasts a kill', async () => {
  const { lab, a, b } = rig;
  await setOnLab('max_boards=1 max_boards_night_ci=2');
  await a.hold('alice');
  const byLab = await lab.queue('alice', 'console --skip=a');
  const direct = await b.queue('alice');
  for (const { stdout } of [byLab, direct])
    expect(stdout).toContain('you may hold one board at a time');
  await joinGroup('bob', 'night-ci');
  const bobs = [await b.hold('bob'), await lab.hold('bob')];
  await leave(bobs[0]);
  await a.signalShellOf('alice', 'KILL');
  expect(await boardOf(byLab)).toBe('b');
  await leave(byLab);
  await direct.sees('alice is on b');
  expect(await lab.run('alice', 'session --job=too-many-0:0:2')).toMatchObject({
    status: 64,
    stderr: expect.stringContaining('needs 2 boards, and you may hold 1'),
  });
});

test('of many sessions that one user starts at once, max_boards are served at a time', async () => {
  await setOnLab('queue=fair max_boards=2');
  const accounts = [rig.lab, rig.a, rig.b, rig.c, rig.lab, rig.lab];
  const sessions = accounts.map((account) => account.ssh('carol', 'console'));
  const holding = () =>
    sessions.filter((one) => one.status === undefined && one.stdout.includes('is on'));
  await Promise.all(sessions.map((one) => one.sees(/queue: |is on/)));
  await expect.poll(() => holding().length).toBe(2);
  await Promise.all(
    sessions.map(async (one) => {
      await one.sees('is on');
      expect(holding().filter((other) => !other.stdin.writableEnded).length).toBeLessThanOrEqual(2);
      one.stdin.end('\n');
    }),
  );
});

test("allow keeps a board for some, and a group's max_session comes before the board's", async () => {
  const { lab, a, b } = rig;
  await joinGroup('carol', 'staff');
  await a.sh(`echo "allow='@staff bob' max_session=1h watch=all" >>.novaboot-shell`);
  await setOnLab('max_session_staff=0.1');
  const refusal = { status: 64, stderr: expect.stringContaining('is only for @staff bob') };
  expect(await a.run('alice', 'console')).toMatchObject(refusal);
  expect(await a.run('alice', 'reset')).toMatchObject(refusal);
  expect(await a.run('alice', 'watch')).toMatchObject(refusal);
  await a.run('admin', 'add-key @staff', server.publicKey('stranger'));
  expect(await a.run('stranger', 'console')).toMatchObject(refusal);
  expect(await lab.run('alice', 'console --tag=camera')).toMatchObject(refusal);
  expect(await boardOf(lab.ssh('alice', 'console --tag=rpi4'))).toBe(b.name);
  const carol = await lab.ssh('carol', 'console --tag=camera').sees('is on a');
  await a.hold('bob');
  expect((await carol.exited).stderr).toContain('may last 0.1 s (max_session) and bob is waiting');
});

test("max_session follows a holder's groups and the settings, as they are now", async () => {
  const { a } = rig;
  await setOnLab('max_session=1h max_session_quick=0.1');
  const alice = await a.hold('alice');
  const bob = await a.queue('bob');
  await joinGroup('alice', 'quick');
  expect((await alice.exited).stderr).toContain('may last 0.1 s (max_session) and bob is waiting');
  await bob.sees('is on a');
  await a.sh('echo max_session=0.2 >>.novaboot-shell');
  await a.queue('carol');
  expect((await bob.exited).stderr).toContain('may last 0.2 s (max_session) and carol is waiting');
});

test('a holder whose shell is stopped keeps its name, and can be kicked by it', async () => {
  const { a } = rig;
  await a.hold('alice');
  await server.box.sh('kill -STOP "$(pgrep -o -u "$1" -f novaboot-shell)"', [a.name]);
  expect((await a.status()).holder.user).toBe('alice');
  expect(await rig.lab.run('admin', 'kick alice')).toMatchObject({ status: 0 });
  await a.hold('bob');
});

test('the client is refused, limited and told as plain ssh is', async () => {
  const { a, b, c } = rig;
  await setOnLab('max_boards=1');
  await a.sh('echo allow=bob >>.novaboot-shell');
  await rig.lab.run('admin', 'reserve c bob now +1h');
  await server.write('/home/student/empty', '');
  const boot = (board: Board, user: string) =>
    server.start(['novaboot', 'empty', `--ssh=${board.as(user)}`]);
  await a.hold('bob');
  expect(await boot(a, 'alice').exited).toMatchObject({
    status: 2,
    output: expect.stringContaining('is only for bob'),
  });
  await boot(b, 'bob').sees('you may hold one board at a time');
  await boot(c, 'alice').sees('c is reserved for bob until');
});

test('a bad setting is named at login and by check, and the admin can still mend it', async () => {
  const { lab, a } = rig;
  await setOnLab('max_boards_ci=few');
  const cause = '/home/lab/.novaboot-shell: max_boards_ci=few is not understood; write a number';
  expect(await lab.run('alice', 'console')).toMatchObject({
    status: 1,
    stderr: expect.stringContaining(cause),
  });
  await a.sh('echo queue=fast >>.novaboot-shell');
  expect((await a.run('alice', 'console')).stderr).toContain(
    'queue=fast is not understood; write fair or fifo',
  );
  const { stdout } = await lab.run('admin', 'check');
  expect(stdout).toContain(cause);
  expect(stdout).toMatch(/FAIL +a .*queue=fast/);
  await setOnLab('max_board=1 max_boards_nobody=2\nqueue = fair');
  const findings = (await lab.run('admin', 'check')).stdout;
  expect(findings).toMatch(/FAIL .*novaboot-shell:2: .*no space around =/);
  expect(findings).toMatch(/max_board is no setting.*max_boards/);
  expect(findings).toContain('no key is in the group of max_boards_nobody');
});

describe('reservations', () => {
  const reserve = async (account: Board, words: string) =>
    /^Reservation (\w+):/.exec((await account.run('admin', `reserve ${words}`)).output)[1];

  test('the holder is warned and loses the board only to an owner; others wait or go elsewhere', async () => {
    const { lab, a } = rig;
    await joinGroup('carol', 'exam');
    const alice = await lab.ssh('alice', 'console --tag=camera').sees('is on a');
    const waiters = [await lab.queue('bob', 'console --tag=camera'), await a.queue('bob')];
    const id = await reserve(lab, 'a @exam now +1h');
    await alice.sees('warning: the board is reserved for @exam until');
    for (const waiter of waiters) await waiter.sees(/a is reserved for @exam until \d{4}-/);
    const listed = { id, owner: '@exam', from: expect.any(String), until: expect.any(String) };
    expect(JSON.parse((await lab.run('bob', 'reservations --json')).stdout)).toEqual([
      { ...listed, board: 'a' },
    ]);
    expect((await lab.status()).boards[0]).toMatchObject({
      holder: { user: 'alice' },
      reservation: listed,
    });
    expect((await lab.run('bob', 'status')).stdout).toMatch(/Reserved: +a: for @exam until/);
    expect((await server.run(['novaboot', '--status', `--ssh=${lab.as('bob')}`])).stdout).toMatch(
      /Reserved: +a@bob: for @exam until \S+\nTags: +a@bob: rpi4/,
    );

    const carol = await lab.ssh('carol', 'console --tag=camera').sees('is on a');
    expect((await alice.exited).stderr).toMatch(
      /ended: the board is reserved for @exam until \S+ and carol is waiting/,
    );
    await leave(carol);
    expect(await boardOf(lab.ssh('alice', 'console --tag=rpi4'))).toBe('b');
    await leave(await lab.ssh('carol', 'console --tag=camera').sees('is on a'));
    expect((await lab.run('admin', `unreserve ${id}`)).stdout).toMatch(
      /^Ended reservation \w+ for @exam/,
    );
    for (const waiter of waiters) await leave(await waiter.sees('bob is on a'));
  });

  test('one begins and ends by the clock, and a job that it leaves too few boards keeps none', async () => {
    const { lab, a, b } = rig;
    const alice = await a.hold('alice');
    const carol = await a.queue('carol');
    const bob = await a.queue('bob');
    const beginning = await reserve(a, 'bob +1s +1h');
    await bob.sees('bob is on a');
    expect((await alice.exited).stderr).toContain('and bob is waiting');
    await a.run('admin', `unreserve ${beginning}`);
    await reserve(a, 'bob now +2s');
    await leave(bob);
    await leave(await carol.sees('carol is on a'));
    expect(JSON.parse((await a.run('bob', 'reservations --json')).stdout)).toEqual([]);

    const id = await reserve(a, 'bob now +1h');
    const job = [0, 1].map((index) =>
      lab.ssh('alice', `session --open --tag=rpi4 --job=reserved-a:${index}:2`),
    );
    await job[0].sees('a is reserved for bob until');
    await leave(await b.ssh('carol', 'console').sees('is on b'));
    await a.run('admin', `unreserve ${id}`);
    await Promise.all(job.map(boardOf));
  });

  test('what cannot be booked is refused, and a full disk loses nothing', async () => {
    const board = await server.addBoard(configWith(''));
    await server.box.sh(
      'cp -a "$1" /tmp/copy; mount -t tmpfs -o size=1m tmpfs "$1"; cp -a /tmp/copy/. "$1"',
      [board.home],
    );
    const id = await reserve(board, 'bob 2099-06-30T09:00 +2h');
    await reserve(board, 'bob 30.6.2099 2099-06-30T09:00');
    const now = await reserve(board, 'bob now +1h');
    await board.sh('cat /dev/zero >filler 2>/dev/null || true');
    const refusals = {
      'bob 2099-06-30T10:59 2099-07-01': `overlaps reservation ${id}, for bob from 2099-06-30_09:00:00 until 2099-06-30_11:00:00`,
      'bob 2020-01-01 2020-01-02': 'in the past',
      'bob +3h +2h': 'not after its start',
      'bob now never': 'cannot read the time "never"',
      'bob now': 'usage: reserve USER|@GROUP FROM UNTIL',
      'bob 2098-01-01 2098-01-01': 'nothing was reserved',
    };
    for (const [words, cause] of Object.entries(refusals)) {
      expect(await board.run('admin', `reserve ${words}`)).toMatchObject({
        status: 1,
        stderr: expect.stringContaining(cause),
      });
    }
    expect((await board.run('bob', `unreserve ${id}`)).stderr).toContain('Command not allowed');
    expect((await board.run('bob', 'reservations')).stdout.match(/bob/g)).toHaveLength(3);
    const alice = await board.queue('alice');
    await leave(await board.ssh('bob', 'console').sees('is on'));
    await board.run('admin', `unreserve ${now}`);
    await alice.sees('alice is on');
  });
});
