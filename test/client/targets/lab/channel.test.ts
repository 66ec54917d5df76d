// The fast way for data, from our client's end through a real sshd. socat plays the board.
import { createHash, randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { buffer } from 'node:stream/consumers';
import { expect, test } from 'vitest';
import { openChannel } from '../../../../client/targets/lab/channel.ts';
import { Link } from '../../../../client/targets/lab/link/link.ts';
import { LabAccount } from '../../../lab/lab-account.ts';
import { type Board, useLab } from '../../../lab/lab.ts';
import { installRelease } from '../../../lab/releases.ts';
import { testScope } from '../../../lab/scope.ts';

const lab = useLab();
const CONFIG = 'console_cmd=cat reset_cmd=true root_server=127.0.0.1';

async function linkTo(account: Board) {
  const flags = await account.shareConnection('alice');
  const link = new Link(testScope(), account.as('alice'), lab.box.path(flags[1]));
  return { link, hold: () => account.hold('alice', flags) };
}

async function heldLink(account: Board) {
  const { link, hold } = await linkTo(account);
  await hold();
  return link;
}

const call = ({ boardEnd }, input?: string | Buffer) =>
  lab.start(['socat', '-t', '100', '-', `TCP:127.0.0.1:${boardEnd.port}`], { input });
const hash = (bytes: Buffer) => createHash('sha256').update(bytes).digest('hex');
const listeners = async () => (await lab.box.sh('ss -Hltn "sport != 22"')).trim();

test("on a lab, bytes pass both ways for the secret's one caller, and each way ends by itself", async () => {
  const account = await LabAccount.create(lab);
  await account.addBoard(CONFIG);
  const channel = await openChannel(await heldLink(account));
  const silent = lab.start(['socat', '-dd', '-u', `TCP:127.0.0.1:${channel.boardEnd.port}`, '-']);
  await silent.sees('starting data transfer');
  for (const guess of ['', 'x', `${'0'.repeat(32)}\ninjected`, `${channel.secret}x\n`])
    expect((await call(channel, guess).exited).stdout).toBe('');

  const [up, down] = [randomBytes(3 << 20), randomBytes(3 << 20)];
  const board = call(channel, Buffer.concat([Buffer.from(`${channel.secret}\n`), up]));
  await channel.connected;
  const received = [];
  await once(
    channel.stream.on('data', (bytes) => received.push(bytes)),
    'end',
  );
  expect(hash(Buffer.concat(received))).toBe(hash(up));
  expect((await call(channel, `${channel.secret}\n`).exited).stderr).toContain('refused');
  channel.stream.end(down);
  expect(hash(Buffer.from((await board.exited).stdout, 'latin1'))).toBe(hash(down));
  expect((await silent.exited).stdout).toBe('');
});

test("it takes the board's own ports, and ends with its stream or with the turn", async () => {
  // An address that is none of the server's, as behind NAT.
  const board = await lab.addBoard(`${CONFIG} root_server=10.0.2.2:10809-10811`);
  const { link, hold } = await linkTo(board);
  await expect(openChannel(link)).rejects.toThrow('same SSH connection');
  const holder = await hold();
  const channels = [await openChannel(link), await openChannel(link), await openChannel(link)];
  expect(channels.map(({ boardEnd }) => boardEnd)).toEqual(
    [10811, 10810, 10809].map((port) => ({ kind: 'tcp', host: '10.0.2.2', port })),
  );
  const [dropped, running, unused] = channels;
  const callers = [dropped, running].map(({ boardEnd, secret }) => {
    const script = 'exec 3<>"/dev/tcp/127.0.0.1/$1"; echo "$2" >&3; cat <&3';
    return lab.start(['bash', '-c', script, 'bash', String(boardEnd.port), secret]);
  });
  await Promise.all([dropped.connected, running.connected]);
  dropped.stream.destroy();
  await callers[0].exited;

  const endings = [running, unused].map(({ stream }) => buffer(stream).catch(String));
  holder.kill();
  expect((await board.run('bob', 'reset')).status).toBe(0);
  for (const ending of endings) expect(await ending).toContain('console has ended');
  await callers[1].exited;
  expect(await listeners()).toBe('');
});

test('a side that does not read holds the other back', async () => {
  const channel = await openChannel(await heldLink(await lab.addBoard(CONFIG)));
  // It reports how much it could send, once nothing more has gone for a second.
  const flood = `
    const socket = net.connect(${channel.boardEnd.port}, '127.0.0.1').pause();
    socket.write('${channel.secret}\\n');
    let sent = 0;
    const stall = setTimeout(() => console.log('sent', sent), 1000);
    const more = () => socket.write(Buffer.alloc(1 << 20), () => {
      stall.refresh();
      if (++sent < 200) more();
    });
    more();`;
  const board = lab.start(['node', '-e', flood]);
  await channel.connected;
  let written = 0;
  const more = () =>
    channel.stream.write(Buffer.alloc(1 << 20), (error) => error || ++written > 200 || more());
  more();
  await board.sees(/sent \d+\n/);
  expect(Number(/\d+/.exec(board.stdout)[0])).toBeLessThan(60);
  expect(written).toBeLessThan(60);
  channel.stream.destroy();
});

test('the reason is given where there is no fast way', async () => {
  const plain = await lab.addBoard('console_cmd=cat');
  await expect(openChannel(await heldLink(plain))).rejects.toThrow(
    "the board's configuration has no root_server",
  );
  const old = await lab.addBoard(CONFIG, installRelease(3, lab.box));
  await expect(openChannel(await heldLink(old))).rejects.toThrow('novaboot is too old');
});

test("a run inside a hold sends its files that way, and no secret gets into the lab's log", async () => {
  const account = await LabAccount.create(lab);
  // This board's nc shows each secret on the console, as an echo of the typed command would.
  const board = await account.addBoard(`${CONFIG}
    console_cmd='stty sane; PATH=$HOME/bin:$PATH PS1="# " exec sh -i' handover=keep`);
  const nc = `read -r s; echo $s | tee -a ~/secrets >/dev/tty; { echo $s; cat; } | socat -t 100 - TCP:$1:$2`;
  await board.write('bin/nc', `#!/bin/sh\n${nc}\n`);
  await board.sh('chmod 755 bin/nc');
  const content = randomBytes(5 << 20);
  await lab.write('/home/student/sent', content);
  const steps = `--hold=novaboot --put=sent:${board.home}/file --get=${board.home}/file:back`;
  const run = await lab.run(['novaboot', `--ssh=${account.as('alice')}`, steps]);
  expect(run.status, run.output).toBe(0);
  expect(hash(Buffer.from(lab.read('/home/student/back', 'latin1'), 'latin1'))).toBe(hash(content));
  await expect.poll(async () => (await account.run('alice', 'log')).stdout).toContain('[hidden]');
  const log = (await account.run('alice', 'log --raw')).stdout;
  for (const secret of board.read('secrets').trim().split('\n')) expect(log).not.toContain(secret);
});
