import fc from 'fast-check';
import { expect, test } from 'vitest';
import { useLab } from '../lab/lab.ts';
import type { Program } from '../lab/program.ts';

const lab = useLab();
const USERS = 50;

/** The console takes a lock of its own, like a serial port that only one program can open. */
const CONFIG = `
port() {
  exec 9>port
  flock -n 9 || echo "TWO AT ONCE" >>served
  echo "$NB_USER" >>served
  sleep 999 &
  echo serving
  read x
}
console_cmd=port`;

const user = fc.record({
  flag: fc.constantFrom('-T', '-tt'),
  ending: fc.constantFrom('leaves', 'client killed', 'shell killed'),
  /** During this user's turn, someone further back is killed. */
  victim: fc.option(fc.tuple(fc.nat(), fc.constantFrom('client killed', 'shell killed')), {
    freq: 2,
  }),
});

test('50 users, killed at random, are served in order, one at a time, and leave nothing behind', async () => {
  const fates = fc.sample(user, USERS);
  const board = await lab.addBoard(CONFIG);
  await lab.box.sh(
    'cd .ssh; for n in $(seq "$1"); do ssh-keygen -q -t ed25519 -N "" -f "u$n."; done',
    [`${USERS}`],
    { user: 'student' },
  );
  const names = fates.map((_, index) => `u${index + 1}.`);
  await board.write(
    '.ssh/authorized_keys',
    names.map((name) => `command="user ${name}" ${lab.publicKey(name)}`).join(''),
  );

  const waiting: { name: string; client: Program; fate: (typeof fates)[0] }[] = [];
  const arrive = async () => {
    const [name, fate] = [names.shift(), fates.shift()];
    if (name)
      waiting.push({
        name,
        fate,
        client: await board.ssh(name, 'console', [fate.flag]).sees(/queue: |serving/),
      });
  };
  const end = async ({ name, client }, how) => {
    if (how === 'leaves') client.type('\n');
    else if (how === 'client killed') client.kill();
    else await board.signalShellOf(name.replace('.', '[.]'), 'KILL');
    await client.exited;
  };

  while (waiting.length < 35) await arrive();
  const served: string[] = [];
  const killedWaiting: string[] = [];
  for (let holder = waiting.shift(); holder; holder = waiting.shift()) {
    await holder.client.sees('serving');
    served.push(holder.name);
    if (holder.fate.victim && waiting.length > 0) {
      const [victim] = waiting.splice(holder.fate.victim[0] % waiting.length, 1);
      killedWaiting.push(victim.name);
      await end(victim, holder.fate.victim[1]);
    }
    // The next arrival races with the hand-over.
    await Promise.all([end(holder, holder.fate.ending), arrive()]);
  }

  expect(served.length + killedWaiting.length).toBe(USERS);
  // A waiter killed just before its turn may still be served before sshd has noticed.
  const log = board.read('served').trim().split('\n');
  expect(log.filter((name) => !killedWaiting.includes(name))).toEqual(served);
  await board.expectNoProcessLeft();
  expect(await board.sh('flock -n ~ echo free')).toBe('free\n');
}, 400_000);

test('a crowd that arrives at once, and is killed at any moment, never shares or blocks the board', async () => {
  const board = await lab.addBoard(
    `console_cmd='exec 9>port; flock -n 9 || touch two-at-once; sleep 0.1' reset_cmd=true handover=keep`,
  );
  const delays = fc.sample(fc.option(fc.integer({ min: 1, max: 2500 }), { freq: 2 }), 30);
  const shells = delays.map((delay) => {
    const killer =
      delay === null ? [] : ['timeout', '--foreground', '-s', 'KILL', `${delay / 1000}`];
    return lab.run([...killer, 'novaboot-shell', 'console'], { user: board.name });
  });
  const spared = (await Promise.all(shells)).filter((_, index) => delays[index] === null);
  expect(spared.map(({ status }) => status)).toEqual(spared.map(() => 0));
  expect(board.has('two-at-once')).toBe(false);
  expect((await board.run('bob', 'reset')).status).toBe(0);
  await board.expectNoProcessLeft();
});
