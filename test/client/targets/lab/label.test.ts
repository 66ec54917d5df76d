// Text that crosses the session: the run's label, and what the admin's commands print.
import { expect, test } from 'vitest';
import { LabAccount } from '../../../lab/lab-account.ts';
import { type Board, useLab } from '../../../lab/lab.ts';
import { installOldShell, OLD_SHELL } from '../../../lab/old-shell.ts';
import { installRelease } from '../../../lab/releases.ts';

const lab = useLab();
const CONFIG = `console_cmd=cat reset_cmd='echo >>resets'`;
const LABEL = `sub missions/Žofie "it's" $(id);\n\x1b[2J --tag=x 😀.elf`;

const boot = (account: Board, ...args: string[]) =>
  lab.start(['novaboot', `--ssh=${account.as('alice')}`, '/dev/null', ...args], { input: '' });
const jsonOf = async (account: Board, command: string) =>
  JSON.parse(Buffer.from((await account.run('alice', command)).stdout, 'latin1').toString());

test('any text names a wait and a turn, through a lab', async () => {
  const account = await LabAccount.create(lab);
  await account.addBoard(CONFIG);
  const bob = await account.hold('bob');
  const alice = await boot(account, `--label=${LABEL}`).sees('queue');
  expect((await jsonOf(account, 'status --json')).queue).toMatchObject([{ label: LABEL }]);
  bob.kill();
  expect((await alice.exited).status, alice.output).toBe(0);
  await expect.poll(() => jsonOf(account, 'turns --json')).toMatchObject([{ label: LABEL }]);

  expect((await boot(account, `--label=${'😀'.repeat(500)}`).exited).status).toBe(0);
  expect(await boot(account, `--label=${'x'.repeat(501)}`).exited).toMatchObject({
    status: 2,
    stderr: 'novaboot: --label is too long; a lab takes at most 500 characters\n',
  });
});

test('a shell that knows no labels boots without one', async () => {
  await installOldShell(lab);
  for (const shell of [installRelease(3, lab.box).shell, OLD_SHELL]) {
    const board = await lab.addBoard(CONFIG, { shell });
    const { status, output } = await boot(board, `--label=${LABEL}`).exited;
    expect([status, board.read('resets')], output).toEqual([0, '\n']);
  }
});

test("a character of reset_cmd's that is written in two pieces arrives whole", async () => {
  // The client shows the line on stderr only after the shell has read the first piece.
  const board = await lab.addBoard(`console_cmd=cat
    reset() { printf 'first\\n\\305'; until [ -e go ]; do sleep 0.05; done; printf '\\276luty\\n'; }
    reset_cmd=reset`);
  const alice = await boot(board).sees('first');
  await board.write('go', '');
  expect(Buffer.from((await alice.exited).stderr, 'latin1').toString()).toContain('žluty\n');
});
