// The lease on servers that are not like the plain Debian of the other tests.
import { describe, expect, test } from 'vitest';
import { useLab } from '../lab/lab.ts';

const lab = useLab();
const CONFIG = `console_cmd='echo "$NB_USER is up"; cat; sleep 999'`;

test('a locale with a decimal comma does not keep anyone from the board', async () => {
  const board = await lab.addBoard(CONFIG);
  await lab.box.sh('mkdir /srv/locales; localedef -i cs_CZ -f ISO-8859-2 /srv/locales/comma');
  const czech = { user: board.name, env: { LOCPATH: '/srv/locales', LC_ALL: 'comma' } };
  expect((await lab.run(['flock', '-w', '0.1', '.', 'true'], czech)).status).not.toBe(0);
  await lab.start(['novaboot-shell', 'console'], czech).sees('is up');
});

describe('of two consoles on one shared connection', () => {
  test.each([
    ['the second', '-T'],
    ['the second', '-tt'],
    ['the first of two waiters', '-n'],
  ])('%s leaves the queue when its ssh %s is killed', async (which, flag) => {
    const board = await lab.addBoard(CONFIG);
    const shared = await board.shareConnection('alice');
    const holder = await board.hold('alice', which === 'the second' ? shared : []);
    const killed = await board.queue('alice', 'console', [flag, ...shared]);
    const behind = await board.queue('alice', 'console', shared);
    killed.kill();
    await behind.sees('queue: 1');
    holder.type('still mine\n');
    await holder.sees('still mine');
  });

  test("a lone waiter that was killed neither shows in status nor ends the holder's turn", async () => {
    const board = await lab.addBoard(
      `${CONFIG} idle_timeout=2 handover=keep reset_cmd='echo pressed; read x <gate'`,
    );
    await board.sh('mkfifo gate');
    const holders = await board.shareConnection('alice');
    const shared = await board.shareConnection('bob');
    await board.hold('alice', holders);
    // The holder is not idle while this runs.
    await board.ssh('alice', 'reset', holders).sees('pressed');
    const killed = await board.queue('bob', 'console', shared);
    killed.kill();
    await board.ssh('bob', 'help', shared).exited;
    await board.sh('echo >gate');
    await expect.poll(() => lab.box.sh('pgrep -c -f "user bo[b]" || true')).toBe('0\n');
    expect(await board.status()).toMatchObject({ holder: { user: 'alice' }, queue: [] });
  });
});

describe('a novaboot-shell that a configured command starts', () => {
  const NESTING = `${CONFIG} handover=keep
    on_cmd='echo "on for $NB_USER"'
    off_cmd='novaboot-shell -c reset; (read x <gate; novaboot-shell -c on >late) >/dev/null 2>&1 &'
    reset_cmd='novaboot-shell -c on && echo reset'
    default_cmd='novaboot-shell -c reset && novaboot-shell -c console'`;

  test('is a part of the same turn, also on a closed board and behind a waiter', async () => {
    const board = await lab.addBoard(NESTING);
    await board.run('admin', 'close repairs');
    const holder = await board.hold('admin');
    const login = await board.queue('admin', '');
    const reset = await board.queue('admin', 'reset');
    holder.kill();
    await login.sees(/on for admin\nreset\n[^]*admin is up/);
    expect(reset.status).toBeUndefined();
    login.kill();
    expect((await reset.exited).stdout).toMatch(/turn\non for admin\nreset\n$/);
    expect(board.read('.local/state/novaboot/history.jsonl').match(/"hold"/g)).toHaveLength(3);
  });

  test('queues like anyone once that turn is over', async () => {
    const board = await lab.addBoard(NESTING);
    await board.sh('mkfifo gate');
    expect((await board.run('alice', 'off')).stdout).toBe('on for alice\nreset\n');
    await board.hold('bob');
    await board.sh('echo >gate');
    await expect.poll(() => board.read('late')).toMatch(/ bob .*\n.*queue: 1\n$/);
  });
});

test("status sees an admin's flock ~ on btrfs, and not that on another subvolume", async () => {
  await lab.box.sh(`truncate -s 120M /tmp/disk; mkfs.btrfs -q /tmp/disk; mkdir /srv/homes
    mount -o loop /tmp/disk /srv/homes; cd /srv/homes
    btrfs subvolume create locked; btrfs subvolume create free`);
  await lab.box.start(['flock', '/srv/homes/locked', 'sh', '-c', 'echo held; read x']).sees('held');
  const holderOf = async (home: string) =>
    JSON.parse(await lab.box.sh('HOME=/srv/homes/$1 novaboot-shell status --json', [home])).holder;
  expect([await holderOf('locked'), await holderOf('free')]).toMatchObject([{ user: '?' }, null]);
});
