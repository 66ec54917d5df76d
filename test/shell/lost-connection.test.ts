// Who loses a board when a connection goes silent. The limits are the real ones, so all cases run
// at once, each on its own board and from its own address.
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { LabAccount } from '../lab/lab-account.ts';
import { type Board, useLab } from '../lab/lab.ts';
import type { Program } from '../lab/program.ts';

const server = useLab({ hasOurSshdSettings: true });

const ECHO = 'while read -r line; do echo "got $line"; done';
const CONSOLES = {
  quiet: `console_cmd='echo ready; ${ECHO}'`,
  printing: `console_cmd='echo ready; while sleep 0.5; do echo tick; done & ${ECHO}'`,
};
/** An sshd that has not got our settings, and so sends no keep-alives. */
const PLAIN_SSHD_PORT = 2200;

interface Case {
  console: keyof typeof CONSOLES;
  client: 'ssh' | 'ssh -tt' | 'ssh -M -S master' | 'novaboot';
  /** A proxy that stalls, like a jump host, still acknowledges all that the server sends. */
  network: 'direct' | 'proxy' | 'plain sshd';
  isLab?: true;
}

let laptops = 0;

/** Starts a holder whose network can be cut and mended. */
async function holder({ console, client, network, isLab }: Case) {
  const lab = isLab && (await LabAccount.create(server));
  const board = await (lab ?? server).addBoard(CONSOLES[console]);
  const account = lab ?? board;
  const [host, address] = [`laptop${++laptops}`, `127.0.1.${laptops}`];
  const route = {
    direct: `BindAddress ${address}`,
    'plain sshd': `BindAddress ${address}\n Port ${PLAIN_SSHD_PORT}`,
    proxy: `ProxyCommand sh -c 'echo $$ >${host}.pid; exec socat - TCP:127.0.0.1:22'`,
  }[network];
  const settings = `Host ${host}\n IdentityFile ~/.ssh/alice\n ${route}\n`;
  await server.box.sh('cat >>.ssh/config', [], { user: 'student', input: settings });
  const name = account.as(host);
  const command =
    client === 'novaboot'
      ? [client, `--ssh=${name}`, '--no-reset', '--exiton=got bye', '--interactive', 'script']
      : [...client.split(' '), name, 'console'];
  const program = await (
    await (client === 'novaboot' ? server.startOnTerminal(command) : server.start(command))
  ).sees('ready');
  const change = (signal: string, rule: string) =>
    server.box.sh(
      network === 'proxy'
        ? `kill -s ${signal} $(cat /home/student/${host}.pid)`
        : `for way in from to; do ip rule ${rule} pref 1 $way ${address} blackhole; done`,
    );
  return { account, program, cut: () => change('STOP', 'add'), mend: () => change('CONT', 'del') };
}

async function expectAlive(program: Program) {
  program.type('hello\n');
  await program.sees('got hello');
}

async function secondsUntilTurn(account: Board) {
  const bob = await account.queue('bob');
  const since = Date.now();
  await bob.sees('Connected');
  return (Date.now() - since) / 1000;
}

const LOSE: Case[] = [
  { console: 'printing', client: 'ssh', network: 'direct' },
  { console: 'printing', client: 'ssh -tt', network: 'proxy', isLab: true },
  { console: 'printing', client: 'novaboot', network: 'proxy' },
  { console: 'quiet', client: 'novaboot', network: 'direct', isLab: true },
  { console: 'quiet', client: 'ssh', network: 'proxy' },
  { console: 'printing', client: 'ssh', network: 'plain sshd' },
];
const KEEP: Case[] = [
  { console: 'printing', client: 'ssh -tt', network: 'proxy' },
  { console: 'printing', client: 'ssh', network: 'plain sshd' },
  { console: 'quiet', client: 'ssh -tt', network: 'plain sshd' },
  { console: 'quiet', client: 'ssh', network: 'direct' },
  { console: 'printing', client: 'novaboot', network: 'direct' },
];
const SURVIVE: Case[] = [
  { console: 'quiet', client: 'ssh', network: 'direct' },
  { console: 'quiet', client: 'novaboot', network: 'proxy', isLab: true },
  { console: 'printing', client: 'novaboot', network: 'direct' },
];

test('a silent holder loses the board within 60 s of a waiter, and nobody else does', async () => {
  await server.write('/home/student/script', '');
  await server.box.sh(`ip rule add pref 2 lookup local; ip rule del pref 0
    sed '/^Match/,$d' /run/sshd_config >/run/plain_config
    /usr/sbin/sshd -f /run/plain_config -p ${PLAIN_SSHD_PORT} -o PidFile=none`);

  const cases: Promise<void>[] = [];
  // Accounts are made one at a time, and the longest cases start first.
  const begin = async (
    some: Case[],
    expected: string,
    run: (one: Awaited<ReturnType<typeof holder>>) => Promise<void>,
  ) => {
    for (const one of some) {
      const fail = (error: Error) =>
        void expect.soft(error.message, `${expected}: ${JSON.stringify(one)}`).toBe('');
      cases.push(run(await holder(one)).catch(fail));
    }
  };
  await begin(SURVIVE, 'survives a drop with nobody waiting', async ({ program, cut, mend }) => {
    await cut();
    await sleep(120_000);
    await mend();
    await expectAlive(program);
  });
  await begin(KEEP, 'keeps the board while it only reads', async ({ account, program }) => {
    const bob = await account.queue('bob');
    await sleep(90_000);
    await expectAlive(program);
    expect(bob.output).not.toContain('Connected');
  });
  await begin(LOSE, 'loses the board', async ({ account, program, cut, mend }) => {
    await cut();
    const seconds = await secondsUntilTurn(account);
    expect(seconds).toBeLessThan(60);
    await mend();
    await program.sees('your connection was silent for 54 s and bob is waiting');
  });
  await begin(
    [{ console: 'quiet', client: 'ssh -M -S master', network: 'direct' }],
    'loses the board in an upload',
    async ({ account, cut }) => {
      await server.box.sh('head -c 9M /dev/urandom >big', [], { user: 'student' });
      const upload = ['rsync', '-P', '--bwlimit=50', '-e', 'ssh -S master', 'big'];
      await server.start([...upload, `${account.as('alice')}:`]).sees('%');
      await cut();
      expect(await secondsUntilTurn(account)).toBeLessThan(60);
    },
  );
  await Promise.all(cases);
}, 400_000);
