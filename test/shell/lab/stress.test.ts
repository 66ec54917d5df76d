import fc from 'fast-check';
import { beforeAll, expect, test } from 'vitest';
import { LabAccount } from '../../lab/lab-account.ts';
import { type Board, useLab } from '../../lab/lab.ts';
import type { Program } from '../../lab/program.ts';

const server = useLab();
const USERS = 20;
const TAGS = { b1: ['x', 'y'], b2: ['x'], b3: ['y'] };
const LIVE = Object.keys(TAGS);

/** The console takes a lock of its own, like a serial port that only one program can open. */
const config = (tags: string[]) => `
tags='${tags.join(' ')}'
port() {
  exec 9>port
  flock -n 9 || touch two-at-once
  sleep 999 &
  echo "serving on $USER"
  read -r x || sleep 0.1
}
console_cmd=port`;

let lab: LabAccount;
const boards: Record<string, Board> = {};

beforeAll(async () => {
  lab = await LabAccount.create(server, 'lab');
  await lab.write('.novaboot-shell', 'queue=fifo');
  // It comes first, has every tag, and is always free.
  boards.b0 = await lab.addBoard(`tags='x y' console_cmd='exit 9'`, { name: 'b0' });
  for (const name of LIVE) boards[name] = await lab.addBoard(config(TAGS[name]), { name });
  await server.box.sh(
    `cd /home/student/.ssh
    for n in $(seq "$1"); do
      ssh-keygen -q -t ed25519 -N '' -f "u$n."
      for keys in /home/lab /home/b?; do
        echo "command=\\"user u$n.\\" $(cat "u$n..pub")" >>"$keys/.ssh/authorized_keys"
      done
    done
    chown student: u*`,
    [`${USERS}`],
  );
});

const allEnded = () => expect.poll(() => server.box.sh('pgrep -a -G novaboot || true')).toBe('');

async function expectNothingLeft() {
  await allEnded();
  for (const board of LIVE.map((name) => boards[name])) {
    expect(board.has('two-at-once')).toBe(false);
    expect((await lab.run('bob', `console ${skipAllBut(board.name)}`)).status).toBe(0);
  }
  // A killed shell's socket stays until the next user of that board comes across it.
  expect((await lab.run('bob', `console ${skipAllBut('b0')}`)).status).toBe(9);
  await allEnded();
  expect(await server.box.sh('find /var/lib/novaboot /home/*/.local -type s')).toBe('');
}

const skipAllBut = (kept: string) =>
  Object.keys(boards)
    .flatMap((name) => (name === kept ? [] : `--skip=${name}`))
    .join(' ');

const ENDINGS = ['leaves', 'client killed', 'first shell killed', 'last shell killed'];

const fate = fc.record({
  /** A board's own account, or the tags to ask the lab for. */
  way: fc.constantFrom<string | string[]>(...LIVE, [], [], [], ['x'], ['y'], ['x', 'y']),
  flag: fc.constantFrom('-T', '-tt'),
  ending: fc.constantFrom(...ENDINGS),
});

interface User {
  name: string;
  suited: string[];
  ending: string;
  client: Program;
}

test('users of the lab and of its boards, killed at random, are served in order, one at a time', async () => {
  const fates = fc.sample(fate, USERS);
  const dice = fc.sample(fc.noBias(fc.nat(999)), 4 * USERS);
  const holders = new Map<string, User>();
  const waiting: User[] = [];
  const seat = async (user: User, board: string) => {
    await user.client.sees(/serving on \w+\s/);
    expect(user.client.stdout, user.name).toContain(`serving on ${board}`);
    holders.set(board, user);
  };

  const arrive = async () => {
    const name = `u${fates.length}.`;
    const { way, flag, ending } = fates.pop();
    const isDirect = typeof way === 'string';
    const suited = isDirect
      ? [way]
      : LIVE.filter((one) => way.every((tag) => TAGS[one].includes(tag)));
    const command = ['console', ...(isDirect ? [] : way.map((tag) => `--tag=${tag}`))].join(' ');
    let client = (isDirect ? boards[way] : lab).ssh(name, command, [flag]);
    await client.sees(/queue: |serving on|your board is b0/);
    if (client.output.includes('your board is b0')) {
      await client.exited;
      client = await lab.ssh(name, `${command} --skip=b0`, [flag]).sees(/queue: |serving on/);
    }
    const user = { name, suited, ending, client };
    if (suited.every((board) => holders.has(board))) return waiting.push(user);
    await client.sees(/serving on \w+\s/);
    const board = /serving on (\w+)/.exec(client.stdout)[1];
    expect(suited.filter((one) => !holders.has(one))).toContain(board);
    return seat(user, board);
  };

  const end = async ({ name, client }: User, how: string) => {
    // Through the lab, a holder has the lab's shell, sudo, and the board's shell, in that order.
    // The newest process with the user's name may be none of them, but a probe or a shell's fork.
    const isBoards = how.startsWith('last') && client.stdout.includes('your board is');
    const user = name.replace('.', '[.]');
    const shell = isBoards ? `^node .*"${user}".* console$` : `^node .* user ${user}$`;
    if (how === 'leaves') client.type('\n');
    else if (how === 'client killed') client.kill();
    else await server.box.sh('kill -s KILL $(pgrep -o -f "$1")', [shell]);
    await client.exited;
  };

  while (waiting.length < 10 && fates.length > 0) await arrive();
  while (holders.size > 0 || fates.length > 0) {
    if (waiting.length > 0 && dice.pop() % 4 === 0) {
      const [victim] = waiting.splice(dice.pop() % waiting.length, 1);
      await end(victim, victim.ending === 'leaves' ? 'client killed' : victim.ending);
    }
    const [board, holder] = [...holders][dice.pop() % holders.size] ?? [];
    if (holder) {
      await end(holder, holder.ending);
      holders.delete(board);
      const next = waiting.findIndex(({ suited }) => suited.includes(board));
      if (next >= 0) await seat(waiting.splice(next, 1)[0], board);
      else await boards[board].sh('flock ~ true');
    }
    if (fates.length > 0) await arrive();
  }
  expect(waiting).toEqual([]);
  await expectNothingLeft();
}, 400_000);

test('a crowd that arrives at once, and is killed at any moment, never shares or blocks a board', async () => {
  const delays = fc.sample(
    fc.option(fc.noBias(fc.integer({ min: 1, max: 3000 })), { freq: 2 }),
    18,
  );
  const retrying = 'novaboot-shell console || novaboot-shell console --skip=b0';
  const shells = delays.map((delay, index) => {
    const user = index % 3 === 0 ? LIVE[(index / 3) % LIVE.length] : 'lab';
    const killed = `timeout --foreground -s KILL ${delay / 1000} novaboot-shell console`;
    return server.run(['sh', '-c', delay === null ? retrying : `${killed}; :`], { user });
  });
  const spared = (await Promise.all(shells)).filter((_, index) => delays[index] === null);
  for (const shell of spared) {
    expect(shell).toMatchObject({ status: 0, stdout: expect.stringContaining('serving on') });
  }
  await expectNothingLeft();
}, 400_000);

test('under random kills, stops, edits and a full disk, no board is shared or idle, and all are served', async () => {
  const dice = fc.sample(fc.noBias(fc.nat(839)), 200);
  const pick = <Item>(some: Item[]) => some[dice.pop() % some.length];
  await server.box.sh(`cd /var/lib; cp -a novaboot /tmp/copy
    mount -t tmpfs -o size=4m,mode=755 tmpfs novaboot; cp -a /tmp/copy/. novaboot`);
  const users: (Omit<User, 'ending'> & { account: Board; isStopped?: boolean })[] = [];
  const live = () => users.filter(({ client }) => client.status === undefined);
  const boardOf = ({ client }) => /serving on (\w+)\s/.exec(client.stdout)?.[1];
  const awake = () => live().filter((user) => !boardOf(user) && !user.isStopped);
  const signal = (user, name: string) =>
    user.account.signalShellOf(user.name.replace('.', '[.]'), name);
  const signalScheduler = (name: string) =>
    lab.sh('kill -s "$1" $(pgrep -u lab -f "^[^ ]*node .*scheduler.cjs$") || true', [name]);

  const arrive = async () => {
    const name = `u${users.length + 1}.`;
    const own = pick([...LIVE, undefined, undefined, undefined]);
    const tag = pick(['x', 'y']);
    const account = boards[own] ?? lab;
    const client = account.ssh(name, own ? 'console' : `console --skip=b0 --tag=${tag}`);
    const suited = own ? [own] : LIVE.filter((board) => TAGS[board].includes(tag));
    users.push({ name, suited, client, account });
    await client.sees(/queue: |serving on \w+\s/);
  };
  const idleBoards = () =>
    LIVE.filter((board) => !live().some((user) => boardOf(user) === board)).filter((board) =>
      awake().some(({ suited }) => suited.includes(board)),
    );
  const handOver = async () => {
    await expect.poll(idleBoards).toEqual([]);
    const holder = pick(live().filter(boardOf));
    holder?.client.type('\n');
    if (holder) expect((await holder.client.exited).status).toBe(0);
    await expect.poll(idleBoards).toEqual([]);
  };
  const mishaps = [
    () => signalScheduler('KILL'),
    () => signalScheduler('KILL'),
    () => signalScheduler('STOP'),
    async () => {
      const victim = pick(live().filter(({ isStopped }) => !isStopped));
      await signal(victim, 'KILL');
      await victim.client.exited;
    },
    async () => {
      const victim = awake()[0];
      if (victim) await signal(Object.assign(victim, { isStopped: true }), 'STOP');
    },
    () => lab.run('admin', 'shell', 'echo queue=fair max_boards=1 >.novaboot-shell'),
    () => boards[pick(LIVE)].run('admin', 'shell', 'echo "# edited" >>.novaboot-shell'),
    () => server.box.sh('cat /dev/zero >/var/lib/novaboot/filler || true'),
  ];

  while (users.length < 8) await arrive();
  while (mishaps.length > 0) {
    // Nothing would end a hand-over that is stopped half-way.
    await expect.poll(idleBoards).toEqual([]);
    await mishaps.splice(dice.pop() % mishaps.length, 1)[0]();
    await handOver();
    await arrive();
  }
  for (const user of live().filter(({ isStopped }) => isStopped)) {
    await signal(Object.assign(user, { isStopped: false }), 'CONT');
  }
  while (live().length > 0) await handOver();
  expect(users.filter((user) => !boardOf(user)).length, 'only the killed one').toBeLessThan(2);
  await expectNothingLeft();
}, 400_000);
