// notify_cmd on a board, over a real sshd. test/units/unattended.test.ts has a lab's, with systemd.
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { json } from 'node:stream/consumers';
import { expect, onTestFinished, test } from 'vitest';
import { type Board, useLab } from '../lab/lab.ts';
import { localShell } from '../lab/local-shell.ts';
import { recipe } from '../lab/recipes.ts';

const lab = useLab();
const CONFIG = `console_cmd=cat notify_cmd='cat >>events'\n`;
const RUDE = '$(touch${IFS}owned) `x` <!channel> "\x1b[2J\u202e';

/** All that were told, once no telling is under way. */
async function eventsOf(board: Board) {
  await board.expectNoProcessLeft();
  return (board.read('events').match(/.+/g) ?? []).map((line) => JSON.parse(line));
}
const namesOf = async (board: Board) => (await eventsOf(board)).map(({ event }) => event).join(' ');

test('tells of a closure and of a failed power-off once, until each is over', async () => {
  const board = await lab.addBoard(`${CONFIG}health_cmd='[ -e mended ]' off_cmd='[ -e mended ]'`);
  const say = async (...commands: string[]) => {
    for (const command of commands) await board.run('admin', command).then(() => eventsOf(board));
  };
  await say('open', 'health', 'health', 'off', 'off');
  await board.write('mended', '');
  await say('health', 'off');
  await board.sh('rm mended');
  await say('off', `close ${RUDE}`);
  expect(await namesOf(board)).toBe('closed power-off-failed opened power-off-failed closed');
  const detail = 'is closed: $(touch${IFS}owned) `x` <!channel> "\\x1b[2J\\u{202e}';
  expect((await eventsOf(board)).at(-1)).toEqual({
    event: 'closed',
    time: expect.stringMatching(/^\d{4}-.*Z$/),
    lab: null,
    board: board.name,
    user: 'admin',
    detail,
    text: `${board.name} ${detail}`,
  });
  expect(board.has('owned')).toBe(false);
});

test('tells once of a disk that is wholly full, and again after it has had room', async () => {
  const board = await lab.addBoard(`console_cmd=cat notify_cmd='cat >>/tmp/events'`);
  const smallHome = `cp -a "$1" /tmp/home; mount -t tmpfs -o size=1M,nr_inodes=40,mode=755 tmpfs "$1"
    cp -a /tmp/home/. "$1"; ln -s /tmp/events "$1/events"; : >/tmp/events; chmod 666 /tmp/events`;
  await lab.box.sh(smallHome, [board.home]);
  const fill = 'cat /dev/zero >fill0 || for n in $(seq 40); do touch fill$n || true; done';
  for (const change of [fill, 'true', 'rm fill*', fill]) {
    await board.sh(change);
    expect((await board.run('alice', 'console', 'hello\n')).stdout).toContain('hello');
    await board.expectNoProcessLeft();
  }
  expect(lab.read('/tmp/events').match(/(?<="event":")[^"]+/g)).toEqual([
    'disk-low',
    'disk-ok',
    'disk-low',
  ]);
});

test('tells of one long wait of several, and a command that hangs delays nobody', async () => {
  const hanging = `notify_cmd='cat >>events; while [ ! -e go ]; do sleep 0.1; done; echo no route >&2; false'`;
  const board = await lab.addBoard(CONFIG);
  const alice = await board.hold('alice');
  // On a busy server, even a free board takes this long to get.
  await board.write('.novaboot-shell', `${CONFIG}notify_wait=0.2 ${hanging}`);
  const bob = await board.queue('bob');
  await expect.poll(() => board.read('events')).toContain('has kept bob waiting for 0.2 s');
  const carol = await board.queue('carol');
  for (const user of [alice, bob, carol]) {
    await user.sees('Connected');
    user.stdin.end();
  }
  await board.write('go', '');
  expect(await eventsOf(board)).toMatchObject([{ event: 'long-wait', user: 'bob' }]);
  const cause = 'notify_cmd exited with status 1: no route';
  expect((await board.run('admin', 'history')).stdout).toContain(
    `long-wait was not told: ${cause}`,
  );
  expect(await board.run('admin', 'notify')).toMatchObject({
    status: 1,
    stderr: `novaboot-shell: ${cause}\n`,
  });
  expect((await board.run('alice', 'notify')).stderr).toContain('admins only');
});

test('check and a login name a bad setting', async () => {
  for (const setting of ['notify_wait=soon', 'log_limit=big']) {
    const shell = localShell(`console_cmd=cat ${setting}`);
    for (const command of ['check', 'console']) {
      const { status, output } = await shell.runAs('root admin', command);
      expect([status, output]).toEqual([
        1,
        expect.stringContaining(`${setting} is not understood`),
      ]);
    }
  }
  expect((await localShell('notify_wait=1h').runAs('root admin', 'check')).stdout).toMatch(
    /^warn +notify_cmd +not set, so notify_wait tells nobody/m,
  );
});

// A file stands in for the mail server, and a server of the test's own for the chat's.
test('the recipes for mail and a chat pass a rude reason as text', async () => {
  const chat = createServer().listen(0, '127.0.0.1');
  onTestFinished(() => void chat.close());
  await once(chat, 'listening');
  const posted = once(chat, 'request').then(([request, response]) =>
    json(request).finally(() => response.end()),
  );
  const shell = localShell(`
    ${recipe('send_mail()', '', 'monitoring.md').replace('/usr/sbin/sendmail', 'sendmail')}
    ${recipe('post_to_chat()', '', 'monitoring.md')}
    sendmail() { echo "$*"; cat; } >mail
    notify_cmd='event=$(cat); for tell in send_mail post_to_chat; do printf %s "$event" | $tell; done'`);
  writeFileSync(
    `${shell.home}/webhook`,
    `url = "http://127.0.0.1:${chat.address()['port']}/hook"\n`,
  );
  await shell.runAs('root admin', 'close `x` <!channel> "é"');
  expect(await posted).toEqual({ text: '`board is closed: ?x? ?!channel? "é"`' });
  expect(readFileSync(`${shell.home}/mail`, 'utf8')).toBe(`\
-i -odi admin@example.org
Subject: novaboot: closed
Content-Type: text/plain; charset=UTF-8

board is closed: \`x\` <!channel> "é"
`);
});
