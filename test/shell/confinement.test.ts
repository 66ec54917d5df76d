import { beforeAll, expect, test } from 'vitest';
import { COMMANDS } from '../../shell/commands/table.ts';
import { type Board, useLab } from '../lab/lab.ts';

const lab = useLab();
const CONFIG = `console_cmd='echo "I am [$NB_USER]"; cat'; reset_cmd='touch was-reset'`;
let board: Board;
beforeAll(async () => {
  board = await lab.addBoard(CONFIG);
});

const adminCommands = Object.keys(COMMANDS).filter((name) => COMMANDS[name].who === 'admin');

test.each([
  ...adminCommands,
  'user admin admin',
  'user bob',
  'touch pwned',
  '-c shell',
  'help;touch pwned',
  '$(touch pwned)',
  '`touch pwned`',
  'constructor',
  '__proto__',
  'login',
  'scp -f .novaboot-shell',
  'scp -S sh -t .',
])('a non-admin cannot run %j', async (command) => {
  const result = await lab.run(['ssh', '--', board.as('bob'), command], { input: 'touch pwned\n' });
  expect(result).toMatchObject({ stdout: '', status: 1 });
  expect(result.stderr).toMatch(/^novaboot-shell: Command not allowed: .*\n$/);
  expect(board.has('pwned')).toBe(false);
});

test.each(['reset ; touch pwned', 'reset\ntouch pwned', 'console && touch pwned', 'on --force'])(
  'words after a command are never run: %j',
  async (command) => {
    expect((await board.run('bob', command)).stderr).toMatch(/^novaboot-shell: usage: \w+\n$/);
    expect([board.has('pwned'), board.has('was-reset')]).toEqual([false, false]);
  },
);

test('globs and variables are not expanded', async () => {
  expect((await board.run('bob', 'ls .* $HOME')).stderr).toContain('not allowed: ls .* $HOME');
});

test('no variable gives a name, rights, a command or the lock', async () => {
  const env = {
    NB_USER: 'admin',
    NB_ADMIN: '1',
    NB_CONFIG_TEXT: "on_cmd='touch pwned'",
    NOVABOOT_PPID: '1',
    INVOCATION_ID: '1',
    SSH_ORIGINAL_COMMAND: 'shell',
    on_cmd: 'touch pwned',
  };
  const asAccount = { user: board.name, env };
  const holder = await lab.start(['novaboot-shell', 'console'], asAccount).sees('I am');
  expect(holder.stdout).toContain('I am []');
  expect((await lab.run(['novaboot-shell', 'user', 'bob'], asAccount)).stderr).toContain(
    'not allowed',
  );
  await lab.start(['novaboot-shell', 'reset'], asAccount).sees('queue: 1');
  expect([board.has('pwned'), board.has('was-reset')]).toEqual([false, false]);
});

test('no name or reason puts escapes or forged lines before other users', async () => {
  const shared = await lab.addBoard(CONFIG);
  const name = 'eve\x1b[2J\x9b\u202e\x0b1';
  await shared.write(
    '.ssh/authorized_keys',
    `command="user ${name}" ${lab.publicKey('stranger')}${shared.read('.ssh/authorized_keys')}`,
  );
  const bob = await shared.hold('bob', ['-tt']);
  const eve = await shared.queue('stranger');
  await bob.sees('is waiting for the board');
  bob.kill();
  await eve.sees('Connected');
  const waiter = await shared.queue('admin');
  await shared.run('admin', 'close \x1b]0;x\x07gone\nHolder: nobody');

  const outputs = [bob.stdout.split('novaboot-shell: ').at(-1).split('\x1b[22m')[0], waiter.stdout];
  for (const command of [
    'status',
    'status --json',
    'history',
    'history --json',
    '\x1b[2J\nforged',
  ]) {
    outputs.push((await shared.run('admin', command)).output);
  }
  for (const output of outputs) {
    const text = Buffer.from(output, 'latin1').toString();
    expect(text).not.toMatch(/[^\P{Cc}\n]|\u202e|^(Holder: nobody|forged)/mu);
  }
  expect((await shared.status()).holder.user).toBe(name);
});

test("SIGUSR1 does not open Node's debugger", async () => {
  const holder = await (await board.hold('bob')).sees('I am');
  await board.signalShellOf('bob', 'USR1');
  holder.stdin.end('still here\n');
  expect(await holder.exited).toMatchObject({ stderr: '', status: 0 });
});
