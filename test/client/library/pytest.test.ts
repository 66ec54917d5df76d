// The pytest plugin and each method of the JSON lines, on a board that can be made to fail.
import { expect, test } from 'vitest';
import { packageRoot } from '../../../process/installation.ts';
import { shellQuote } from '../../../text/shell-quote.ts';
import { faultyBoard } from '../../lab/faulty-board.ts';
import { built, run, start } from '../../lab/program.ts';

type FaultyBoard = Awaited<ReturnType<typeof faultyBoard>>;

/** Returns the outcome of each test's phases, as in "test_a FAILED". */
async function pytest(board: FaultyBoard, ...more: string[]) {
  const words = shellQuote([...board.words, '--config=/dev/null', ...more]);
  const { stdout } = await run(
    [
      ...['/usr/bin/python3', '-B', '-m', 'pytest', '-v', '-p', 'pytest_novaboot'],
      ...['-p', 'no:cacheprovider', `--novaboot=${words}`],
    ],
    {
      cwd: board.folder,
      env: { PYTHONPATH: `${packageRoot}/python`, NOVABOOT_PROGRAM: built('novaboot') },
    },
  );
  return { stdout, outcomes: stdout.match(/(?<=^\S+::)\w+ [A-Z]+/gm) };
}

function countBoots(board: FaultyBoard) {
  const boots = { count: 0 };
  board.onBoot = () => void boots.count++;
  return boots;
}

const METHODS = String.raw`
import math, signal, pytest
from pytest_novaboot import CommandFailed

@pytest.fixture(scope="module")
def prepared(board):
    board.run("echo module >prepared")
    yield board
    board.run("rm prepared")

def test_module_fixture(prepared):
    assert prepared.run("cat prepared", timeout=math.inf).stdout == "module\n"

def test_spawn(board):
    assert board.spawn("echo hi").wait().stdout == "hi\n"

def test_bytes(board):
    assert board.run(r"printf '\377\0'", text=False).stdout == b"\xff\0"
    with pytest.raises(CommandFailed) as failed:
        board.spawn(r"printf '\376' >&2; false").wait(text=False)
    assert failed.value.stderr == b"\xfe"

def test_input_by_file(board, monkeypatch):
    monkeypatch.setattr("pytest_novaboot.board.MOST_INPUT_BYTES_IN_LINE", 100)
    data = bytes(range(256))
    result = board.run("tee copy; head -c 11 copy >&2", input=data, text=False)
    assert (result.stdout, result.stderr) == (data, data[:11])

def test_signal(board):
    signal.signal(signal.SIGUSR1, lambda *_: pytest.fail("time is up"))
    board.run(f"kill -USR1 {__import__('os').getpid()}; sleep 300; touch late")

def test_after_signal(board):
    board.run("! pgrep -f '^sleep 300$'")

def test_other_options(boards):
    boards("--exiton-timeout=600")[0].run("echo second turn")
`;

test('fixtures of any scope, bytes, a signal, and one log for all tests', async () => {
  const board = await faultyBoard({ 'test_a.py': METHODS });
  const { stdout, outcomes } = await pytest(board, '--log=all.log');
  expect(outcomes, stdout).toEqual([
    ...['test_module_fixture PASSED', 'test_spawn PASSED', 'test_bytes PASSED'],
    'test_input_by_file PASSED',
    ...['test_signal FAILED', 'test_after_signal PASSED', 'test_other_options PASSED'],
  ]);
  expect(board.read('all.log')).toMatch(/^module\n.*^second turn\n/ms);
});

const FAULTS = { quiet: 'warn quietly', report: 'warn', panic: 'panic', restart: 'restart' };
const PHASES = `
import pytest

@pytest.fixture
def in_setup(board):
    board.run("order FAULT")

@pytest.fixture
def in_teardown(board):
    yield
    board.run("order FAULT")

def test_setup(in_setup):
    pass

def test_call(board):
    board.run("order FAULT")

def test_teardown(in_teardown):
    pass

def test_next(board):
    board.run("true")
`;

test.each(Object.entries({ ...FAULTS, 'dead console': 'hangup' }))(
  '%s: the test that caused it has the blame, as a command line would',
  async (kind, order) => {
    const board = await faultyBoard({ 'test_a.py': PHASES.replaceAll('FAULT', order) });
    board.orders.hangup = board.breakConsole;
    const { stdout, outcomes } = await pytest(board);
    expect(outcomes, stdout).toEqual([
      // The kernel's log is first read after the test itself.
      `test_setup ${kind === 'quiet' ? 'FAILED' : 'ERROR'}`,
      `test_call ${kind === 'dead console' ? 'ERROR' : 'FAILED'}`,
      ...['test_teardown PASSED', 'test_teardown ERROR', 'test_next PASSED'],
    ]);
    const { status } = await board.boot(`--run=order ${order}`);
    expect(status).toBe(kind === 'dead console' ? 4 : 5);
  },
);

test('a fault that a test expects is no error, but the next one is', async () => {
  const suite = `
import pytest
from pytest_novaboot import BoardError

def test_panic(board):
    with pytest.raises(BoardError):
        board.run("order panic")

def test_two(board):
    with pytest.raises(BoardError):
        board.run("order warn")
    board.run("order other")

def test_results(board):
    board.spawn("echo 1..1; echo not ok 1").wait()
`;
  const board = await faultyBoard({ 'test_a.py': suite });
  board.orders.other = () => board.printk('BUG: scheduling while atomic: a/1', { isQuiet: true });
  const { stdout, outcomes } = await pytest(board);
  expect(outcomes, stdout).toEqual(['test_panic PASSED', 'test_two FAILED', 'test_results FAILED']);
});

test('a test that expects a command to fail hides no other fault', async () => {
  const commands = ['false', 'order warn; false', 'order warn quietly; false', 'order warn'];
  const suite = [...commands, 'echo not ok 1'].map(
    (command, index) => `
def test_${index}(board):
    with pytest.raises(CommandFailed):
        board.run("${command}")
`,
  );
  const head = 'import pytest\nfrom pytest_novaboot import CommandFailed\n';
  const { stdout, outcomes } = await pytest(
    await faultyBoard({ 'test_a.py': head + suite.join('') }),
  );
  expect(outcomes, stdout).toEqual([
    'test_0 PASSED',
    ...[1, 2, 3, 4].map((index) => `test_${index} FAILED`),
  ]);
});

test('a kernel that never reaches a shell is booted twice, and not for each test', async () => {
  const suite = [1, 2, 3, 4].map((number) => `def test_${number}(board): pass\n`).join('');
  const board = await faultyBoard({ 'test_a.py': suite });
  const boots = countBoots(board);
  board.filter = () => {};
  const { stdout, outcomes } = await pytest(board, '--exiton-timeout=0.5');
  expect(outcomes, stdout).toEqual([1, 2, 3, 4].map((number) => `test_${number} ERROR`));
  expect(stdout).toContain('the board is given up');
  expect(boots.count).toBe(2);
});

function jsonLines(board: FaultyBoard) {
  const program = start([process.execPath, built('novaboot'), '--json-lines'], {
    cwd: board.folder,
  });
  let lastId = 0;
  const answerTo = async (id: number) => {
    const answer = new RegExp(`^\\{"id":${id},.*\n`, 'm');
    await program.sees(answer);
    const { result, error } = JSON.parse(answer.exec(program.stdout)[0]);
    return error ?? result;
  };
  const call = (method: string, fields = {}) => {
    program.type(`${JSON.stringify({ id: ++lastId, method, board: 0, ...fields })}\n`);
    return Object.assign(answerTo(lastId), { id: lastId });
  };
  const open = () => call('open', { boards: [{ args: board.words, config: '/dev/null' }] });
  return { program, call, open, answerTo };
}

test('every method of the JSON lines', async () => {
  const board = await faultyBoard({ given: 'data' });
  const { program, call, open } = jsonLines(board);
  expect([await open(), await call('boot')]).toEqual([[0], null]);
  expect(await call('status')).toMatchObject({ state: 'shell' });
  expect(await call('run', { command: 'cat', inputBase64: '/wA=', encoding: 'base64' })).toEqual({
    command: 'cat',
    exitCode: 0,
    stdoutBase64: '/wA=',
    stderrBase64: '',
  });
  expect(await call('run', { command: 'cat', inputBase64: '/*' })).toMatchObject({ status: 2 });
  expect(await call('run', { command: 'cat', input: { file: 'given' } })).toMatchObject({
    stdout: 'data',
  });
  for (const input of [{ file: 'missing' }, { file: '.' }, { file: 0 }, null])
    expect(await call('run', { command: 'cat', input })).toMatchObject({ status: 2 });

  const job = await call('spawn', { command: 'sleep 300' });
  for (const pending of [call('wait', { job }), call('expect', { text: 'never' })]) {
    await call('cancel', { request: pending.id });
    expect(await pending).toMatchObject({ status: 6, message: expect.stringMatching(/cancelled/) });
  }
  expect(await call('kill', { job })).toBe(null);
  expect(await call('wait', { job, reject: false })).toMatchObject({ exitCode: 137 });

  expect(await call('put', { local: 'given', remote: 'there' })).toBe(null);
  expect(await call('get', { remote: 'there', local: 'back' })).toBe(null);
  expect(board.read('back')).toBe('data');
  await call('send', { text: 'echo $((6 * 7))!\n' });
  expect(await call('expect', { regex: '(\\d+)!' })).toMatchObject({ groups: ['42'] });
  expect(await call('take')).toContain('42!');
  expect(await call('checkKernel')).toBe(null);
  for (const method of ['uboot', 'powerOn', 'powerOff'])
    expect(await call(method, { command: 'version' }), method).toMatchObject({
      status: 2,
      message: expect.stringMatching(/bootloader|switch|power/),
    });
  expect([await call('reboot'), await call('reset'), await call('close')]).toEqual([
    null,
    null,
    null,
  ]);
  program.stdin.end();
  expect(await program.exited).toMatchObject({ status: 0, stderr: '' });
});

test('the end of stdin fails for a report that no answer has told', async () => {
  const { program, call, open } = jsonLines(await faultyBoard());
  await open();
  await call('boot');
  expect(await call('run', { command: 'order warn quietly' })).toMatchObject({ exitCode: 0 });
  program.stdin.end();
  expect(await program.exited).toMatchObject({
    status: 5,
    stderr: expect.stringContaining('WARNING'),
  });
});

test('a line that is too long is refused before its end, and the next one is served', async () => {
  const { program, call, answerTo } = jsonLines(await faultyBoard());
  program.type(`{"id":99,"method":"run","input":"${'x'.repeat(65 << 20)}`);
  expect(await answerTo(99)).toMatchObject({ status: 2, message: expect.stringMatching(/64 MiB/) });
  program.type('"}\r\n\n');
  expect(await call('status')).toMatchObject({ message: expect.stringMatching(/needs "board"/) });
  expect(program.stdout.match(/\n/g)).toHaveLength(2);
});

test('a pending expect finds text that follows megabytes, and text that spans many lines', async () => {
  const board = await faultyBoard();
  const { call, open } = jsonLines(board);
  await open();
  await call('boot');
  const found = call('expect', { regex: 'first[^!]*last(!)', timeout: 600_000 });
  await call('run', { command: 'seq 400000 >many; true' });
  await call('send', { text: 'cat many; echo fir$()st; seq 9000; echo last\\!\n' });
  expect(await found).toMatchObject({ groups: ['!'] });
});
