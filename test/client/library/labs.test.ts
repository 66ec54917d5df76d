// Several boards, the JSON lines and the pytest plugin, on boards whose system is a plain shell.
import { beforeAll, expect, test } from 'vitest';
import { readReport } from '../../lab/junit.ts';
import { LabAccount } from '../../lab/lab-account.ts';
import { useLab } from '../../lab/lab.ts';
import { installWheel } from '../../lab/packages.ts';
import { recipe } from '../../lab/recipes.ts';

const lab = useLab();
/** The reset may come before the console has got anywhere, and then waits at the pipe. */
const SHELL = `
console_cmd='mkfifo line 2>&-; cat <>line & exec sh -i'
reset_cmd='{ mkfifo line 2>&-; printf "\\n$ " >line; }'
handover=keep
`;
const SIDES = { alice: 'left', bob: 'right' };
let account: LabAccount;

beforeAll(async () => {
  account = await LabAccount.create(lab);
  for (const name of ['left', 'right']) await account.addBoard(`${SHELL}tags=${name}`, { name });
  await installWheel(lab);
});

function client() {
  const program = lab.start(['novaboot', '--json-lines']);
  let lastId = 0;
  const call = async (method: string, fields = {}) => {
    const answer = new RegExp(`^\\{"id":${++lastId},.*\n`, 'm');
    program.type(`${JSON.stringify({ id: lastId, method, ...fields })}\n`);
    await program.sees(answer);
    return JSON.parse(answer.exec(program.stdout)[0]);
  };
  return { program, call, open: (...boards: object[]) => call('open', { boards }) };
}

test("the manual's dialogue, and lines that are no requests", async () => {
  await lab.write('/home/student/linux', '');
  const { program } = client();
  const dialogue = recipe('"method":"open"', account.as('alice'), 'json-lines.md');
  for (const line of dialogue.trim().split('\n')) {
    if (line.startsWith('>')) program.type(`${line.slice(2)}\n`);
    else await program.sees(`${line.slice(2)}\n`);
  }
  program.type('[]\n{"id":4,"method":"toString"}\n{"id":5,"method":"run","board":7}\n');
  await program.sees(/"id":null,"error":\{"status":2/);
  await program.sees(/"id":4,.*unknown method/);
  await program.sees(/"id":5,.*needs \\"board/);
  program.stdin.end();
  expect(await program.exited).toMatchObject({ status: 0, stderr: '' });
});

test.each([
  ['a lab', (user: string) => [account.as(user), account.as(user)]],
  ['accounts', (user: string) => [`left@${user}`, `right@${user}`]],
  ['a pool', (user: string) => [`left@${user},right@${user}`, `right@${user},left@${user}`]],
  ['a lab and an account', (user: string) => [account.as(user), `${SIDES[user]}@${user}`]],
])('two jobs that each want both boards of %s take turns', async (_, namesFor) => {
  const jobs = [client(), client()];
  const wishes = [namesFor('alice'), namesFor('bob').reverse()];
  const useBoth = async ({ program, open, call }, index: number) => {
    expect(await open(...wishes[index].map((ssh) => ({ ssh })))).toMatchObject({ result: [0, 1] });
    const runs = await Promise.all(
      [0, 1].map((board) => call('run', { board, command: 'id -un' })),
    );
    // A killed process frees its boards.
    program.kill();
    return runs.map(({ result }) => result.stdout).sort();
  };
  const both = ['left\n', 'right\n'];
  expect(await Promise.all(jobs.map(useBoth))).toEqual([both, both]);
});

test('a wish that can never be met fails at once, even while the boards are busy', async () => {
  await account.hold('carol');
  const { open } = client();
  const [any, own] = [{ ssh: account.as('alice') }, { ssh: 'left@alice' }];
  const left = { ...any, tags: ['left'] };
  for (const wish of [
    [any, any, any],
    [left, left],
    [own, own],
    [own, left],
  ]) {
    expect((await open(...wish)).error).toMatchObject({
      status: 2,
      message: expect.stringMatching(/no \d distinct boards/),
    });
  }
});

test('each xdist worker has its own board, and a lab fault is an error', async () => {
  const cwd = '/home/student/suite';
  const workers = `
import os, pathlib, time, pytest

@pytest.mark.parametrize("n", range(2))
def test_own_board(board, n):
    pathlib.Path("on-" + board.run(["id", "-un"]).stdout.strip()).touch()
    while len(list(pathlib.Path().glob("on-*"))) < 2:
        time.sleep(0.05)
`;
  const faults = `
import subprocess

def test_failed_command(board):
    board.run("echo last words; false")

def test_lab_fault(board):
    subprocess.run(["ssh", "left@admin", "kick"], check=True)
    board.run("sleep 600")

def test_new_turn(board):
    assert board.run(["printf", "%s", "a b'"]).stdout == "a b'"
`;
  await lab.write(`${cwd}/test_workers.py`, workers);
  await lab.write(`${cwd}/test_faults.py`, faults);
  const pytest = (...words: string[]) => lab.run(['pytest', ...words], { cwd });
  const novaboot = `--novaboot=--ssh=${account.as('alice')}`;
  expect((await pytest(novaboot, '-n2', 'test_workers.py')).stdout).toContain('2 passed');
  const { stdout } = await pytest(
    `${novaboot} --tag=left`,
    'test_faults.py',
    '--junitxml=report.xml',
  );
  expect(stdout).toMatch(/Console of left@alice.*last words.*1 failed, 1 passed, 1 error/s);
  expect(readReport(lab.read(`${cwd}/report.xml`)).verdicts).toEqual([
    'test_faults: test_failed_command: failure',
    'test_faults: test_lab_fault: error',
    'test_faults: test_new_turn: passed',
  ]);
});

test('retry boots again after a lab fault', async () => {
  const board = await lab.addBoard(`${SHELL}reset_cmd="! mkdir failed && $reset_cmd"`);
  const { open, call } = client();
  await open({ script: '/dev/null', ssh: board.as('alice'), retry: 1 });
  expect(await call('boot', { board: 0 })).toEqual({ id: 2, result: null });
  expect(await board.sh('ls -d failed')).toContain('failed');
});
