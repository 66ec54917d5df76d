// Boards that echo a password. Each is an sh script on a terminal.
import { createRequire } from 'node:module';
import { expect, onTestFinished, test } from 'vitest';
import { built } from '../../lab/program.ts';
import { project } from '../../lab/project.ts';
import { serialBoard } from '../../lab/serial-board.ts';

const ANSWER = ['--expect=word: ', '--sendcont=Xyzzy-7\\n'];

async function talk(board: string, args: string[], env = {}) {
  const { novaboot, read } = project();
  const outputs = ['--exiton=done', '--junit=report.xml', '--log=log'];
  const words = ['/dev/null', `--remote-cmd=${board}; echo done; cat`, ...args, ...outputs];
  const { output } = await novaboot(words, { env });
  return { output, log: read('log'), report: read('report.xml') };
}

test.each([
  ['at once', 'printf "Password: "; read x', ANSWER],
  [
    'later, in a failed test',
    'stty -echo; printf "Password: "; read x; echo; sleep 0.1; echo "$x: not found"; echo not ok 1',
    ANSWER,
  ],
  [
    'in the line that fails the run',
    'printf "Password: "; read x; sleep 0.1; echo "$x is wrong"',
    [...ANSWER, '--failon=wrong'],
  ],
  ['as a PIN', 'printf "PIN: "; read x', ['--expect=PIN: ', '--sendcont=Xyzzy\\n']],
  [
    'with more typed behind it',
    'printf "Password: "; read x; read x',
    ['--expect=word: ', '--sendcont=xyzzy\\nid\\n'],
  ],
  [
    'when it is typed ahead',
    'printf "login: "; read x; read x',
    ['--expect=login: ', '--sendcont=root\\n$ENV{BOARD_PASSWORD}\\n'],
  ],
])('a password that comes back %s is in no output', async (_, board, args) => {
  for (const text of Object.values(await talk(board, args, { BOARD_PASSWORD: 'xyzzy' }))) {
    expect(text).toContain('[hidden]');
    expect(text).not.toMatch(/xyzzy/i);
  }
});

test('a password that is a common word is masked only as the answer', async () => {
  const board = 'printf "Password: "; read x; printf "more? "; read x; echo "root@board: /root"';
  const answers = ['--expect=word: ', '--sendcont=root\\n', '--expect=more? ', '--sendcont=y\\n'];
  for (const text of Object.values(await talk(board, answers)))
    expect(text).toMatch(/Password: \[hidden\]\s+more\? y\s+root@board: \/root/);
});

test('a variable that is sent stays out of the trace, whatever its name', async () => {
  const args = ['--expect=key: ', '--sendcont=$ENV{KEY}\\n', '--debug'];
  const { output } = await talk('stty -echo; printf "key: "; read x', args, { KEY: 'xyzzy' });
  expect(output).toContain('typed: [hidden]');
  expect(output).not.toContain('xyzzy');
});

const PASSWORD = `Zq7&ä<Hunter"9w`;
const PIECES = /Zq7|Hunter/;
const CLIENT = `'${process.execPath}' '${built('novaboot')}'`;

test('a password that was given is nowhere but in what commands print and fetch', async () => {
  const board = await serialBoard(['dash', '-i'], { files: { pw: `${PASSWORD}\n` } });
  // Messages cut the last command in the middle of the password.
  const commands = ['cat pw', `: ${'x'.repeat(72)} '${PASSWORD}'; false`];
  const steps = ['--put=pw', ...commands.map((command) => `--run=${command}`), '--get=pw:back'];
  const outputs = ['--log=log', '--junit=report.xml', '--timings', '--debug'];
  const env = { NOVABOOT_PASSWORD: PASSWORD };
  const { stdout, stderr } = await board.run([...steps, ...outputs], { env });
  expect(stderr).toMatch(/the command ": x+ '\[hid\.\.\." exited with status 1$/m);
  expect(Buffer.from(stdout, 'latin1').toString()).toBe(`${PASSWORD}\n`);
  expect(board.read('back')).toBe(`${PASSWORD}\n`);
  for (const text of [stderr, board.read('log'), board.read('report.xml')]) {
    expect(text).toContain('[hidden]');
    expect(text).not.toMatch(PIECES);
  }
  expect(stderr).not.toContain(Buffer.from(PASSWORD).toString('base64').slice(0, 16));
});

test('a password that was given is masked on the console, though nobody types it', async () => {
  const outputs = await talk('echo "$PRINTED"', [`--login=root:${PASSWORD}`], {
    PRINTED: PASSWORD,
  });
  for (const text of Object.values(outputs)) {
    expect(text).toContain('[hidden]');
    expect(text).not.toMatch(PIECES);
  }
});

test("a batch's results hold no password, not even in the output of a command", async () => {
  const board = await serialBoard(['dash', '-i'], {
    files: { 'board/pw': `${PASSWORD}\n`, empty: '#\n' },
  });
  const env = { NOVABOOT_PASSWORD: PASSWORD };
  const args = ['--each', '--serial=tty', '--run=cat pw', '--results=out', 'empty'];
  const { stderr } = await board.novaboot(args, { env });
  expect(board.read('out/empty.log'), stderr).toContain('[hidden]\n');
});

function gettyFor(password: string) {
  const getty = `until [ "$password" = ${password} ]; do
      printf '\\nboard login: '; read -r name
      [ "$name" = root ] && printf 'Password: ' && read -r password
    done
    echo 'mail for root'; PS1='# ' exec dash -i`;
  return ['dash', '-c', getty];
}

test('a common word that logs us in is masked only as the answer', async () => {
  const board = await serialBoard(gettyFor('root'));
  const { stderr } = await board.run(['--login=root:root', '--run=true', '--log=log']);
  for (const text of [stderr, board.read('log')])
    expect(text).toMatch(/Password: \[hidden\]\s+mail for root/);
});

test("the runs inside a hold mask the hold's password, and each other's", async () => {
  const files = { 'board/both': `${PASSWORD} Xyzzy-7\n` };
  const board = await serialBoard(gettyFor('Xyzzy-7'), { files });
  const first = `${CLIENT} --login=root:Xyzzy-7 --run=true`;
  const second = `${CLIENT} --run='cat both' --log=log --junit=report.xml`;
  const { stderr, status } = await board.run([
    `--login=root:${PASSWORD}`,
    `--hold=${first} && ${second}`,
  ]);
  expect(status, stderr).toBe(0);
  for (const name of ['log', 'report.xml']) expect(board.read(name)).toContain('[hidden] [hidden]');
});

async function afterPassword(script: string) {
  const { openBoard } = createRequire(import.meta.url)(built('library'));
  const board = await openBoard({ args: [`--remote-cmd=${script}; cat`] });
  onTestFinished(() => board.close());
  await board.console.expect('Password: ');
  await board.console.send('Xyzzy-7\n');
  return board.console;
}

test("a password that the library sends is not in an error's console", async () => {
  const console = await afterPassword('printf "Password: "; read x; echo done');
  await console.expect('done');
  await expect(console.expect('never', { timeout: 1 })).rejects.toMatchObject({
    console: expect.stringContaining('Password: [hidden]\n'),
  });
});

test('a command that the library types ahead is not taken for the password', async () => {
  const script = 'stty -echo; printf "Password: "; read x; read y; echo; echo "$x, $y, done"';
  const console = await afterPassword(script);
  await console.send('uname -a\n');
  await console.expect('done');
  expect(console.take()).toContain('[hidden], uname -a, done');
});
